"""Sliders on the exact solution."""

import math
import warnings
from html import escape
from itertools import count
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure

from stefan_lib.model.case_files import load_material, material_names, save_case
from stefan_lib.model.errors import InputError, SolverError, StefanWarning, folded
from stefan_lib.model.files import FilePath
from stefan_lib.model.materials import Material
from stefan_lib.model.problem import Problem
from stefan_lib.plots.solutions import overview
from stefan_lib.plots.style import STILL_STYLE, rendered
from stefan_lib.solvers.exact import solve_exact


def explorer(*materials: Material, folder: FilePath = ".") -> Any:
    """The explorer, as a widget. Your own `materials` come first; cases are saved in `folder`."""
    return _Explorer([*materials, *map(load_material, material_names())], Path(folder)).widget


def _note(text: object) -> str:
    return f'<p class="tex2jax_ignore mathjax_ignore">{escape(str(text))}</p>'


class _Explorer:
    def __init__(self, materials: list[Material], folder: Path) -> None:
        import ipywidgets as w

        def look(description: str) -> dict[str, Any]:
            style = {"description_width": "170px"}
            return {"description": description, "style": style, "layout": {"width": "520px"}}

        slide: dict[str, Any] = {"continuous_update": False}
        self.materials, self.folder, self.resetting = materials, folder, False
        self.choice = w.Dropdown(
            options=[(m.name, i) for i, m in enumerate(materials)], **look("material")
        )
        self.wall = w.FloatSlider(
            step=0.1, readout_format=".1f", **slide, **look("wall temperature (K)")
        )
        self.start = w.FloatSlider(
            step=0.1, readout_format=".1f", **slide, **look("initial temperature (K)")
        )
        self.density = w.FloatLogSlider(
            min=-2, max=4, step=0.01, **slide, **look("vapour density (kg/m³)")
        )
        self.time = w.FloatLogSlider(5.0, min=-3, max=4, step=0.01, **slide, **look("time (s)"))
        self.picture, self.numbers, self.status = (
            w.Image(layout={"max_width": "950px"}),
            w.HTML(),
            w.HTML(),
        )
        button = w.Button(description="Save case file")
        sliders = [self.wall, self.start, self.density, self.time]
        self.widget = w.VBox(
            [self.choice, *sliders, self.picture, self.numbers, w.HBox([button, self.status])]
        )
        self.reset()
        self.choice.observe(self.reset, "value")
        for slider in sliders:
            slider.observe(self.draw, "value")
        button.on_click(self.save)

    def reset(self, _: object = None) -> None:
        """Fit the sliders to the material, with a case that crosses all of its transitions."""
        material, self.resetting = self.materials[self.choice.value], True
        marks = [step.temperature for step in material.transitions] or [300.0]
        self.vapour = next((p for p in material.phases if folded(p.name) == "vapour"), None)
        cold = 298.0 if marks[0] > 400 else 0.95 * marks[0]
        for slider, value in ((self.wall, 1.3 * marks[-1]), (self.start, cold)):
            slider.min, slider.max = 0.0, 2.0 * math.ceil(marks[-1])
            slider.min, slider.value = min(100.0, marks[0] / 2), round(value, 1)
        self.density.disabled = self.vapour is None
        density = self.vapour.density if self.vapour else 1.0
        self.density.min = min(-2, math.floor(math.log10(density)))
        self.density.value = density
        self.resetting = False
        self.draw()

    def problem(self) -> Problem:
        material = self.materials[self.choice.value]
        if self.vapour:
            material = material.vary(self.vapour.name, density=self.density.value)
        return Problem(material, self.wall.value, self.start.value)

    def draw(self, _: object = None) -> None:
        if self.resetting:
            return
        with warnings.catch_warnings(
            record=True, action="always", category=StefanWarning
        ) as caught:
            try:
                exact = solve_exact(self.problem())
            except (InputError, SolverError) as error:
                self.picture.value, self.numbers.value = b"", _note(error)
                return
        with mpl.rc_context(STILL_STYLE):
            figure = overview(exact, self.time.value, Figure((9.5, 3.6)))
            figure.subplots_adjust(0.08, 0.14, 0.98, 0.92, wspace=0.22)
            self.picture.value = rendered(figure)
        values = (("λ", exact.lambda_), ("β", exact.beta))
        known = "".join(f",  {name} = {value:.6g}" for name, value in values if value is not None)
        notes = [
            f"From the wall outward: {' | '.join(exact.phases())}{known}",
            *(w.message for w in caught or ()),
        ]
        self.numbers.value = "".join(map(_note, notes))

    def save(self, _: object) -> None:
        paths = (self.folder / f"case-{number}.toml" for number in count(1))
        path = next(path for path in paths if not path.exists())
        try:
            with warnings.catch_warnings(action="ignore", category=StefanWarning):
                save_case(self.problem(), path)
            self.status.value = _note(f"Saved as {path.name}")
        except InputError as error:
            self.status.value = _note(error)
