"""The numbers by which a similarity solution is quoted, and the tables that print them."""

import math
from collections.abc import Sequence
from dataclasses import replace

from stefan_lib.model.conditions import describe
from stefan_lib.model.display import Tables
from stefan_lib.model.problem import Problem
from stefan_lib.solvers.exact.curved import SMALLEST, curved_layers
from stefan_lib.solvers.exact.layers import Layer
from stefan_lib.solvers.exact.stages import Stage, sensible_heat, stages_of


def coefficient(front: float, layer: Layer) -> float:
    """s/(2√(αt)) for a front that is at `front` at t = 1, with the α at a layer's near edge."""
    return front / (2 * math.sqrt(layer.zone.diffusivity(layer.near_temperature)))


def stefan_numbers(layers: Sequence[Layer]) -> list[float]:
    """Each layer's sensible heat over a latent heat; none if no transition is in play."""
    if len(layers) == 1 and not layers[0].zone.is_range:
        return []
    numbers = []
    for i, layer in enumerate(layers):
        if layer.zone.is_range:
            latent_heat = layer.zone.latent_heat
        elif i < len(layers) - 1:
            latent_heat = abs(layer.latent_heat) + layers[i + 1].zone.latent_heat
        else:
            latent_heat = abs(layers[i - 1].latent_heat) + layers[i - 1].zone.latent_heat
        numbers.append(sensible_heat(layer) / latent_heat if latent_heat else math.inf)
    return numbers


def tables(problem: Problem, layers: Sequence[Layer]) -> Tables:
    """The layers, the fronts, and what a reader must know to compare them with published ones."""
    label = problem.material.units.label
    title = f"Exact solution for {problem.material.name}{_setting(problem, layers)}"
    rows: list[Sequence[object]] = [
        ("layer", label("from", "K"), label("to", "K"), "Stefan number")
    ]
    numbers = [f"{number:.6g}" for number in stefan_numbers(layers)] or ["none"]
    for layer, number in zip(layers, numbers):
        rows.append((layer.zone.name, layer.near_temperature, layer.far_temperature, number))
    if len(layers) == 1:
        found = [(f"{title}: plain conduction, no front", rows)]
    else:
        found = [(title, rows), _fronts(problem, layers)]
    if problem.geometry == "plane":
        return found
    return [*found, *_left_out(problem, layers), *_scriven(problem, layers)]


def _setting(problem: Problem, layers: Sequence[Layer]) -> str:
    if problem.geometry == "plane":
        return ""
    if problem.wall is not None and math.isinf(layers[0].near_temperature):
        return f", round {describe(problem.wall, problem.material.units)}"
    return f", in which a {problem.geometry} of {layers[0].zone.name} grows from nothing"


def _fronts(problem: Problem, layers: Sequence[Layer]) -> tuple[str, list[Sequence[object]]]:
    is_plane = problem.geometry == "plane"
    place, origin = ("position", "wall") if is_plane else ("radius", "centre")
    when = "at t = 1" if problem.material.units.dimensionless else "at 1 s (m)"
    rows: list[Sequence[object]] = [
        (
            "front",
            f"{place} {when}",
            f"s / (2√(αt)), α at the {origin}",
            "s / (2√(αt)), α beyond the front",
        )
    ]
    symbols = {len(layers) - 1: "β = ", len(layers) - 2: "λ = "}
    for i, layer in enumerate(layers[1:], start=1):
        rows.append(
            (
                f"{layers[i - 1].zone.name} | {layer.zone.name}",
                f"{layer.edge:.12g}",
                f"{coefficient(layer.edge, layers[0]):.12g} ({layers[0].zone.name})",
                f"{symbols.get(i, '')}{coefficient(layer.edge, layer):.12g} ({layer.zone.name})",
            )
        )
    return "Fronts, which grow as √t", rows


def _left_out(problem: Problem, layers: Sequence[Layer]) -> Tables:
    """The phases that a weak line source makes only in theory."""
    stages = stages_of(problem)
    rows = [
        (stage.zone.name, f"below {SMALLEST:g}") for stage in stages[: len(stages) - len(layers)]
    ]
    if not rows:
        return []
    return [("Left out, as too small to count", [("layer", "s / (2√(αt))"), *rows])]


def _scriven(problem: Problem, layers: Sequence[Layer]) -> Tables:
    """For a bubble: the growth constant by Scriven's formula, which is the one that codes quote."""
    if problem.geometry != "sphere" or layers[0].latent_heat < 0:
        return []
    bubble, body = stages_of(problem)
    inner, outer = bubble.zone.cold, body.zone.cold
    added = (outer.specific_heat - inner.specific_heat) * abs(body.drop)
    changed: Stage = replace(bubble, latent_heat=bubble.latent_heat + added)
    if added == 0 or changed.latent_heat <= sensible_heat(body):
        return []
    ours = coefficient(layers[1].edge, layers[1])
    theirs = coefficient(curved_layers([changed, body], 3, 0.0)[1].edge, layers[1])
    title = (
        f"Codes quote Scriven's β, which differs by {100 * (theirs / ours - 1):+.2g} %: his "
        f"formula adds (C_{outer.name} − C_{inner.name}) times the superheat to the latent heat"
    )
    rows = [
        ("solution", problem.material.units.label("latent heat", "J/kg"), "β"),
        ("this one", bubble.latent_heat, ours),
        ("Scriven's", changed.latent_heat, theirs),
    ]
    return [(title, rows)]
