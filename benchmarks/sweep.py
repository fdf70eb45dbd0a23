"""A sweep."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from measure import Row, seconds

import stefan_lib as sl


def rows() -> Iterator[Row]:
    import papermill

    from stefan_lib.workbook.course import TEMPLATE

    walls = np.linspace(1500, 5000, 20).tolist()
    cases = {
        "fixed": {"material": "aluminium", "initial_temperature": 298.0},
        "vary": {"wall": walls},
    }

    def serial() -> None:
        for wall in walls:
            output = Path(folder, f"{wall}.ipynb")
            papermill.execute_notebook(
                TEMPLATE,
                output,
                {"wall": wall},
                progress_bar=False,
                extra_arguments=["--log-level=ERROR"],
            )

    with tempfile.TemporaryDirectory() as folder:
        ours = seconds(lambda: sl.run_sweep(cases, folder, jobs=2, progress=False), tries=1)
        yield (
            "20 cases in two jobs / a serial papermill loop",
            ours / seconds(serial, tries=1),
            0.65,
        )
