"""Colours, fonts, and writing a figure with its data."""

import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from stefan_lib.model.errors import folded
from stefan_lib.model.files import FilePath, csv_text, write_file
from stefan_lib.model.materials import Material

# Okabe and Ito's palette, which colour-blind readers can tell apart.
_PHASES = {"solid": "#0072B2", "liquid": "#009E73", "vapour": "#E69F00"}
_OTHERS = ["#CC79A7", "#56B4E9", "#D55E00", "#777777"]
INK, ACCENT = "#222222", "#D55E00"  # for references, and for computed values
MARKERS = "os^Dv<>"

STYLE: Any = {
    "axes.prop_cycle": "cycler(color=['#222222', '#D55E00', '#56B4E9', '#CC79A7', '#777777'])",
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10.5,
    "figure.constrained_layout.use": True,
    "figure.dpi": 90,
    "figure.figsize": (6.4, 3.8),
    "font.size": 10,
    "legend.fontsize": 9,
    "legend.edgecolor": "none",
    "legend.framealpha": 0.9,
    "lines.linewidth": 1.5,
    "lines.markersize": 5,
    "pdf.fonttype": 42,
}
# For pictures that are redrawn: their axes stay still, and fitting them would double the time.
STILL_STYLE: Any = STYLE | {"figure.constrained_layout.use": False}


def use_style() -> None:
    """Draw everything from now on in the workbook's style."""
    mpl.rcParams.update(STYLE)


def phase_colour(name: str, material: Material | None = None) -> str:
    """A phase's colour. Phases with other names than the usual three need their `material`."""
    others = [p.name for p in material.phases if folded(p.name) not in _PHASES] if material else []
    place = others.index(name) if name in others else -1
    return _PHASES.get(folded(name), _OTHERS[place % len(_OTHERS)])


def tint(name: str, material: Material, strength: float = 0.2) -> tuple[float, ...]:
    """A phase's colour, paled with white so that areas can overlap without a seam."""
    return tuple(1 - strength * (1 - part) for part in to_rgb(phase_colour(name, material)))


def literal(text: str) -> str:
    """A user's text as a label: not mathematics, and not hidden from a legend by a leading _."""
    return (" " * text.startswith("_") + text).replace("$", r"\$")


def length_unit(size: float) -> tuple[float, str]:
    """The factor and unit in which a length of this size reads best."""
    return (1e6, "µm") if size < 1e-3 else (1e3, "mm") if size < 1 else (1.0, "m")


def rendered(figure: Figure, form: str = "png", dpi: float = 100) -> bytes:
    """The same bytes every time: no dates, and no version numbers."""
    blank = {"png": ["Software"], "pdf": ["CreationDate", "Creator", "Producer"]}[form]
    figure.savefig(out := io.BytesIO(), format=form, dpi=dpi, metadata=dict.fromkeys(blank))
    return out.getvalue()


def save_figure(
    figure: Figure,
    name: str,
    folder: FilePath | None,
    data: Mapping[str, tuple[Any, Any]] | None = None,
) -> None:
    """Write `name` as PNG and PDF, and `data` (series → x, y) as CSV. No folder: do nothing."""
    if folder is None:
        return
    for form in ("png", "pdf"):
        write_file(Path(folder, f"{name}.{form}"), rendered(figure, form, 200), overwrite=True)
    if data is not None:
        rows = [
            (series, *point) for series, xy in data.items() for point in np.transpose(xy).tolist()
        ]
        write_file(
            Path(folder, f"{name}.csv"), csv_text(["series", "x", "y"], rows), overwrite=True
        )
