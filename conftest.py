"""The docstrings' examples run as tests: each in an empty folder, and with no window."""

import matplotlib
import matplotlib.pyplot as plt
import pytest

matplotlib.use("agg")


@pytest.fixture(autouse=True)
def scratch_folder_for_examples(request):
    if not isinstance(request.node, pytest.DoctestItem):
        yield
        return
    request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
    with matplotlib.rc_context():
        yield
    plt.close("all")
