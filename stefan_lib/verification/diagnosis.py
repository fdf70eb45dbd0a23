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
from stefan_lib.verification.norms import norms, refined
from stefan_lib.verification.reference import Reference
from stefan_lib.verification.samples import Reading, Samples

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


def wrong_frame(data: Samples, reference: Reference, reading: Reading) -> list[str]:
    """Celsius, millimetres and a mirrored domain, alone or together."""
    (points, values), quantity = _thinned(data), reading.quantity
    trials = []
    offsets = (0.0, 273.15) if quantity == "temperature" else (0.0,)
    for scale, mirrored, offset in product((1.0, *_UNITS), (False, True), offsets):
        x, y, wall = points, values + offset, 0.0
        if quantity == "front":
            y = y * scale
            if mirrored:
                wall = float(np.median(y[:, ::-1] + reference(x, None)))
                y = wall - y[:, ::-1]
        else:
            x, wall = x * scale, _far_end(data.points) * scale
            if mirrored:
                x, y = wall - x, -y if quantity == "velocity" else y
        changes = (scale != 1) + mirrored + (offset != 0)
        misfit = _misfit(reference, x, y, data.time) + ROUND_OFF * np.abs(y).max()
        trials.append((misfit * 1.5**changes, misfit, scale, mirrored, offset, wall))
    _, misfit, scale, mirrored, offset, wall = min(trials)
    if not 3 * misfit < trials[0][1]:
        return []
    gain, found = f"the error would be {trials[0][1] / misfit:.2g} times smaller", []
    if offset:
        found.append(f"the temperatures look like Celsius, not kelvin ({gain}): use --unit C")
    if scale != 1:
        name, symbol = _UNITS[scale]
        found.append(f"the positions look like {name}, not metres ({gain}): use --x-unit {symbol}")
    if mirrored:
        side = 1 if reading.wall_side == "left" else -1
        found.append(
            f"the domain looks mirrored, with the wall at its other end ({gain}): use --wall-side "
            f"{'right' if side > 0 else 'left'} --wall-position "
            f"{reading.wall_position + side * wall:.7g}"
        )
    return found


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
    if size < 0.002 or not best.fun * (4 if size > 0.15 else 12) < present:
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


def stalled(errors: Sequence[float], spacings: Sequence[float], size: float) -> list[str]:
    """`errors` go from the coarsest run to the finest; `size` is that of the values."""
    if len(errors) < 2 or min(errors[-2:]) < ROUND_OFF * size:
        return []
    known, gain = refined(spacings[-2:]), errors[-2] / errors[-1]
    if not (gain < (spacings[-2] / spacings[-1]) ** 0.4 if known else 0.7 < gain < 1.4):
        return []
    return [
        ("" if known else "if these runs are on ever finer grids, ")
        + f"the error has stalled: L2 goes {', '.join(f'{error:.3g}' for error in errors)}. What "
        "is left does not come from the grid: check the properties in the case file, the time "
        "step, the start (--time-shift) and the far end (--x-range)"
    ]
