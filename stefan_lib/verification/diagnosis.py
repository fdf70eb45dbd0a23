"""The usual mistakes in a comparison. Each is tried, and reported only if it fits far better."""

import math
from collections.abc import Sequence
from contextlib import suppress
from itertools import product
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar

from stefan_lib.model.errors import InputError
from stefan_lib.solvers.flow import Array
from stefan_lib.verification.columns import Reading
from stefan_lib.verification.norms import norms
from stefan_lib.verification.reference import Reference
from stefan_lib.verification.report import Comparison, order_of
from stefan_lib.verification.samples import Samples
from stefan_lib.verification.vocabulary import conversion

_UNITS = {1e-2: ("centimetres", "cm"), 1e-3: ("millimetres", "mm"), 1e-6: ("micrometres", "um")}
ROUND_OFF = 1e-6  # of the largest value: as good as a file with six or seven digits can be


def _thinned(data: Samples) -> tuple[Array, Array]:
    rows = np.unique(np.linspace(0, len(data.points) - 1, 1000, dtype=int))
    return data.points[rows], data.values[rows]


def _misfit(reference: Reference, points: Array, values: Array, *when: Any) -> float:
    with suppress(InputError):  # a guess that lies outside the reference
        return float(np.abs(values - reference(points, *when)).mean())
    return math.inf


def _far_end(points: Array) -> float:
    """The face beyond the last point, if the points look like cell centres."""
    centred = abs(points[0] / (points[1] - points[0] or 1.0) - 0.5) < 0.2
    return float(points[-1] + centred * (points[-1] - points[-2]) / 2)


def _unit_slips(quantity: str) -> list[tuple[str, str, str]]:
    """Besides the unit of length: the unit, its kind, and the warning."""
    if quantity == "temperature":
        advice = "the temperatures look like {}, not kelvin: use --unit {}"
        return [
            (name[0], quantity, advice.format(name, name[0])) for name in ("Celsius", "Fahrenheit")
        ]
    advice = "the times look like {0}, not seconds: use --time-unit {0}"
    return [
        (unit, "time", advice.format(unit)) for unit in ("ms", "min", "h") if quantity == "front"
    ]


def wrong_frame(data: Samples, reference: Reference, reading: Reading) -> list[str]:
    """Units, and a wall that is not at x = 0, alone or together."""
    (points, values), history = _thinned(data), data.time is None
    side, trials = reading.side, []
    first, second = data.points[:2]
    walls = [(0.0, 1), (_far_end(data.points), -1)]  # each with the direction of x from it
    if not history and first > 2 * (second - first):
        walls += [(first, 1), (first - (second - first) / 2, 1)]
    for scale, (wall, way), slip in product(
        (1.0, *_UNITS), walls, [None, *_unit_slips(reading.quantity)]
    ):
        factor, offset = conversion(slip[0], slip[1], "") if slip else (1.0, 0.0)
        with suppress(InputError):  # a guess that lies outside the reference
            if history:
                truth, y = reference(points * factor, None), way * scale * values[:, ::way]
                wall = float(np.median(truth - y)) if way < 0 else 0.0
                y = y + wall
            else:
                truth, wall = reference(way * scale * (points - wall), data.time), wall * scale
                y = (values * factor + offset) * (way if reading.quantity == "velocity" else 1)
            found = [slip[2]] if slip else []
            if scale != 1:
                found.append(
                    "the positions look like {}, not metres: use --x-unit {}".format(*_UNITS[scale])
                )
            option = f"--wall-position {reading.wall_position + side * wall:.7g}"
            if way < 0:
                other = "right" if side > 0 else "left"
                found.append(f"the domain looks mirrored: use --wall-side {other} {option}")
            elif wall:
                found.append(f"the wall looks to be where the data start: use {option}")
            misfit = np.abs(y - truth).mean() + ROUND_OFF * np.abs(truth).max()
            # It must also fit well. A history is so plain a curve that many guesses nearly do.
            size = np.abs(truth - (0 if history and way > 0 else truth.mean(axis=0))).mean()
            if not found or misfit < (0.02 if history and len(found) > 1 else 0.25) * size:
                trials.append((misfit * 1.5 ** len(found), misfit, found))
    _, misfit, found = min(trials)
    return found if 3 * misfit < trials[0][1] else []


def wrong_clock(data: Samples, reference: Reference, reading: Reading) -> list[str]:
    (points, values), latest = _thinned(data), data.time or data.points[-1]
    present = _misfit(reference, points, values, data.time)
    if present < 1e-4 * np.ptp(values) + ROUND_OFF * np.abs(values).max() or data.time == 0:
        return []

    def misfit(shift: float) -> float:
        if data.time is None:
            return _misfit(reference, np.maximum(points + shift, 0), values, None, reference.longer)
        return _misfit(reference, points, values, data.time + shift, reference.longer)

    shifts = latest * (np.geomspace(0.01, 100, 61) - 1)
    errors = np.array([misfit(shift) for shift in shifts])
    i = int(np.clip(errors.argmin(), 1, len(shifts) - 2))
    best = minimize_scalar(
        lambda shift: min(misfit(shift), present),
        bounds=shifts[[i - 1, i + 1]],
        options={"xatol": 1e-6 * latest},
    )
    # A coarse grid also lags a little, so a small shift has to explain nearly everything.
    size = abs(best.x) / latest
    fits = best.fun < 0.25 * np.abs(values - values.mean(axis=0)).mean()
    if size < 0.002 or not (fits and best.fun * (4 if size > 0.15 else 12) < present):
        return []
    return [
        f"the data look shifted in time: they fit the reference {abs(best.x):.4g} s "
        f"{'later' if best.x > 0 else 'earlier'}. If the run's clock has another start, use "
        f"--time-shift {reading.time_shift + best.x:.4g}"
    ]


def short_domain(data: Samples, truth: Array, reference: Reference) -> list[str]:
    problem = reference.problem
    if reference.quantity != "temperature" or problem.thickness is not None:
        return []
    error = (data.values - truth)[:, 0]
    change = truth[-1, 0] - reference(data.points[-2:], 0.0)[-1, 0]
    noise = max(norms(data.points, error).l2, 10 * ROUND_OFF * truth.max())
    if abs(error[-1]) < noise or not 0.4 * abs(change) < abs(error[-1]) < 2.5 * abs(change):
        return []
    end, back, solution = _far_end(data.points), "", reference.solution
    edges = np.minimum([0.0, *solution.fronts(data.time), end], end)
    densities = solution.density((edges[:-1] + edges[1:]) / 2, data.time)
    thickness = densities @ np.diff(edges) / densities[-1]  # before it swelled or shrank
    if error[-1] * change < 0:
        back = f" and back = {reference(data.points[-2:], 0.0)[-1, 0]:.10g}"
    return [
        f"the far end of the domain is felt: the error is {error[-1]:+.4g} K there, where an "
        f"endless body has itself changed by {change:+.4g} K. Put thickness = {thickness:.3g}"
        f"{back} in the case file, or compare near the wall with --x-range 0 {end / 4:.3g}"
    ]


def stalled(runs: Sequence[Comparison], history: bool) -> list[str]:
    """`runs` go from the coarsest to the finest."""
    if len(runs) < 2 or min(run.l2 for run in runs[-2:]) < ROUND_OFF * abs(runs[-1].expected).max():
        return []
    before, last = runs[-2:]
    if order := order_of(runs[-2:]):
        # One poor pair may be luck, unless the two runs are converging on each other.
        then = np.interp(last.at, before.at, (before.values - before.expected)[:, -1])
        now = (last.values - last.expected)[:, -1]
        alike = norms(last.at, now - then).l2 < 0.6 * norms(last.at, now).l2
        if order.l2 >= 0.4 or not (alike or (order_of(runs[-3:]) or order).l2 < 0.5):
            return []
    elif not (history and 0.7 < before.l2 / last.l2 < 1.4 and before.l2 != last.l2):
        return []
    return [
        ("" if order else "if these runs are on ever finer grids, ")
        + f"the error has stalled: L2 goes {', '.join(f'{run.l2:.3g}' for run in runs)}. Look "
        "beyond the grid: at the properties in the case file, the time step, the start "
        "(--time-shift) and the far end (--x-range)"
    ]
