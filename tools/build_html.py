"""Build a static, linked copy of the workbook from the notebooks' stored outputs."""

import re
import shutil
import sys
from pathlib import Path

from bs4 import BeautifulSoup
from jupyter_server_mathjax.app import STATIC_ASSETS_PATH
from nbconvert import HTMLExporter

from stefan_lib.model.files import write_file
from stefan_lib.workbook.course import NOTEBOOKS, read_notebook, shipped

_STYLE = """<style>
main{max-width:62em;margin:auto} nav{font-family:sans-serif;text-align:center;padding:1em}
nav a{margin:0 .4em;color:#0072B2} summary{cursor:pointer;color:#0072B2;font-family:sans-serif}
details{margin:0 0 1em 5em} .jp-RenderedHTMLCommon table{table-layout:auto}
.jp-RenderedHTMLCommon td,.jp-RenderedHTMLCommon th{text-align:left}</style>"""


def page(path: Path) -> str:
    notebook, up = read_notebook(path), "../" * (path.parent != NOTEBOOKS)
    exporter = HTMLExporter(
        mathjax_url=f"{up}mathjax/MathJax.js?config=TeX-AMS-MML_HTMLorMML-full,Safe",
        exclude_input_prompt=True,
        exclude_output_prompt=True,
    )
    for cell in notebook.cells:
        for output in cell.get("outputs", ()):
            if "image/png" in output.get("data", ()):
                output.metadata["image/png"] = {"alt": "The figure that this cell draws"}
    title = notebook.cells[0].source.splitlines()[0].lstrip("# ")
    soup = BeautifulSoup(exporter.from_notebook_node(notebook)[0], "html.parser")
    soup.title.string = title
    for script in soup.find_all("script"):
        if "https://" in str(script):  # diagrams and widgets, which we do not use
            script.decompose()
        elif script.get("type") == "text/x-mathjax-config":  # the one font that is included
            fonts = 'availableFonts: ["STIX-Web"], preferredFont: "STIX-Web", webFont: "STIX-Web"'
            more = "imageFont: null, linebreaks: {automatic: true}"
            script.append(f'MathJax.Hub.Config({{"HTML-CSS": {{{fonts}, {more}}}}});')
    for link in soup.find_all("a", href=re.compile(r"^[^:]*\.ipynb$")):
        link["href"] = link["href"].removesuffix(".ipynb") + ".html"
    for cell in soup.select(".celltag_solution"):
        cell.wrap(soup.new_tag("details")).insert(0, soup.new_tag("summary", string="Solution"))
    links = (f'<a href="{up}{p.stem}.html">{int(p.stem[:2])}</a>' for p in shipped()[:-1])
    soup.body.insert(
        0, BeautifulSoup(f"{_STYLE}<nav>Notebook {' '.join(links)}</nav>", "html.parser")
    )
    return str(soup)


def build(folder: Path) -> None:
    for path in shipped():
        target = folder / path.relative_to(NOTEBOOKS).with_suffix(".html")
        write_file(target, page(path), overwrite=True)
    shutil.copyfile(folder / "00_start_here.html", folder / "index.html")
    shutil.copytree(STATIC_ASSETS_PATH, folder / "mathjax", dirs_exist_ok=True)
    print(f"Open {folder / 'index.html'}")


if __name__ == "__main__":
    build(Path(sys.argv[1]))
