"""The explorer in a real JupyterLab, started as a user would start it."""

import json
import os
import subprocess
import sys
import time

import pytest

import stefan_lib as sl


@pytest.fixture
def lab(here, page):
    """Its address. The user's own python3 kernel is broken, and must not be the one used."""
    (here / "jupyter/kernels/python3").mkdir(parents=True)
    spec = {"argv": ["false"], "display_name": "broken", "language": "python"}
    (here / "jupyter/kernels/python3/kernel.json").write_text(json.dumps(spec))
    folders = ("PATH", "CONFIG_DIR", "DATA_DIR", "RUNTIME_DIR")
    environment = os.environ | {f"JUPYTER_{name}": str(here / "jupyter") for name in folders}
    offline = [
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.news_url=None",
        "--LabApp.extension_manager=readonly",
    ]
    command = [
        sys.executable,
        "-m",
        "stefan_lib",
        "lab",
        "--no-browser",
        "--ip=127.0.0.1",
        "--port=0",
    ]
    server = subprocess.Popen([*command, *offline], env=environment)
    try:
        for _ in range(900):
            if any(here.glob("jupyter/jpserver-*-open.html")) or server.poll() is not None:
                break
            time.sleep(0.1)
        info = json.loads(next(here.glob("jupyter/jpserver-*.json")).read_text())
        yield f"http://127.0.0.1:{info['port']}", f"?token={info['token']}"
    finally:
        server.terminate()
        server.wait(60)


def test_a_slider_changes_the_picture_and_the_case_is_saved(here, page, lab):
    address, token = lab
    page.goto(f"{address}/{token}")
    page.get_by_role("heading", name="0. Start here").wait_for()
    page.goto(f"{address}/lab/tree/11_explorer.ipynb{token}&reset")
    page.get_by_role("heading", name="11. Explorer").wait_for()
    page.get_by_text("| Idle").wait_for()
    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.locator(".lm-Menu").get_by_text("Run All Cells", exact=True).click()
    page.get_by_text("vapour | liquid | solid, λ =").wait_for()
    picture = page.locator("img.widget-image")
    before = picture.screenshot()

    slider = page.locator(".widget-slider", has_text="wall temperature")
    track = slider.locator(".noUi-base").bounding_box()
    slider.locator(".noUi-handle").hover()
    page.mouse.down()
    page.mouse.move(track["x"] + 0.3 * track["width"], track["y"], steps=5)
    page.mouse.up()
    page.get_by_text("outward: liquid | solid, β =").wait_for()
    assert picture.screenshot() != before

    page.get_by_role("button", name="Save case file").click()
    page.get_by_text("Saved as case-1.toml").wait_for()
    page.screenshot(path=here / "explorer.png")
    assert 933.6 < sl.load_case(here / "notebooks/case-1.toml").wall < 2767
    assert not page.locator("[data-mime-type='application/vnd.jupyter.stderr']").count()
