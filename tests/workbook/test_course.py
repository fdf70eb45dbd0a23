import re
import subprocess
import sys

import nbformat
import pytest
from support import ROOT

from stefan_lib.cli import main
from stefan_lib.workbook.course import shipped

NUMBERED = shipped()[:-1]


def tagged(notebook, tag):
    return [cell for cell in notebook.cells if tag in cell.metadata.get("tags", ())]


@pytest.mark.parametrize("path", NUMBERED, ids=lambda path: path.stem)
def test_each_notebook_keeps_the_form(path):
    notebook, raw = nbformat.read(path, 4), path.read_text(encoding="utf-8")
    nbformat.validate(notebook)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert len(raw.encode()) < 600_000 and tagged(notebook, "parameters") == [code[1]]
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    assert not [o for cell in code for o in cell.outputs if o.get("name") == "stderr"]
    assert not re.search(r"site-packages|/tmp/|/home/|\.py:\d", raw)
    solutions = tagged(notebook, "solution")
    assert 2 <= len(solutions) <= 3
    assert all(
        cell.metadata.jupyter.source_hidden and "assert" in cell.source for cell in solutions
    )
    following = NUMBERED[(NUMBERED.index(path) + 1) % len(NUMBERED)]
    assert following.name in notebook.cells[-1].source


@pytest.mark.parametrize(
    "path", [*NUMBERED, *ROOT.glob("*.md"), *ROOT.glob("docs/*.md")], ids=lambda path: path.name
)
def test_no_link_is_dead(path):
    for target in re.findall(
        r"\]\((?!https:)([\w./-]+)(?:#[\w-]+)?\)", path.read_text(encoding="utf-8")
    ):
        assert (path.parent / target).exists(), target


def test_a_students_copy_has_no_solutions_and_edits_survive(here, capsys):
    assert main(["lab", "--student", "--copy-only"]) == 0
    copies = sorted(here.glob("notebooks/*.ipynb"))
    assert len(copies) == 12 and (here / "notebooks/templates/case.ipynb").exists()
    for copy, original in zip(copies, NUMBERED):
        assert "# Solution" not in copy.read_text(encoding="utf-8")
        nbformat.validate(notebook := nbformat.read(copy, 4))
        assert len(notebook.cells) == len(nbformat.read(original, 4).cells)
    copies[0].write_text("my work")
    copies[1].unlink()
    assert main(["lab", "--student", "--copy-only"]) == 0
    assert copies[0].read_text() == "my work" and copies[1].exists()
    assert capsys.readouterr().out.count("Kept your") == 1


def test_the_static_copy_works_offline(here, page):
    subprocess.run([sys.executable, ROOT / "tools/build_html.py", "site"], check=True)
    requests = []
    page.route(
        re.compile("^https?:"), lambda route: (requests.append(route.request.url), route.abort())
    )
    page.goto((here / "site/index.html").as_uri())
    page.get_by_role("link", name="2. Similarity transformation").click()
    page.locator(".MathJax_Display").nth(4).wait_for()
    assert (
        page.locator("main img").count() == 1 and page.locator("details:not([open])").count() == 2
    )
    assert not requests
