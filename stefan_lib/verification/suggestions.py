"""The usual misreadings, and the options that would put each right.

First come the choices among a few values, such as a column or a unit; then the fitted numbers.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from itertools import product
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar

from stefan_lib.model.arrays import Array
from stefan_lib.model.errors import InputError
from stefan_lib.model.problem import Problem
from stefan_lib.model.units import ABSOLUTE_ZERO
from stefan_lib.readers.lookup import numeric
from stefan_lib.solvers.solution import Solution
from stefan_lib.verification import space
from stefan_lib.verification.fractions import FractionProfile, VolumeHistory
from stefan_lib.verification.norms import ROUND_OFF
from stefan_lib.verification.reading import Reading
from stefan_lib.verification.reference import LONGER, Reference
from stefan_lib.verification.samples import FrontHistory, ProbeHistory, Profile, Samples
from stefan_lib.verification.trials import (
    FITTED,
    GAIN,
    HONEST,
    UNIT,
    Burden,
    Suggestion,
    Trial,
    factor,
    honest_factor,
    rounded,
    thinned,
    trial_of,
)

_LENGTHS = {"m": "metres", "cm": "centimetres", "mm": "millimetres", "um": "micrometres"}
_TIMES = {"ms": "milliseconds", "s": "seconds", "min": "minutes", "h": "hours", "d": "days"}
_TEMPERATURES = {"K": "kelvin", "C": "Celsius", "F": "Fahrenheit"}
_PARTS = {2: "a half", 4: "a quarter", 2 * math.pi: "one radian", 8: "an eighth"}
_MOST_COLUMNS = 8  # among which others are tried
_FAR_OFF = 2  # steps from 0: nearer, a first point is just a centre or the first output
_FEWEST_LATER_ROWS = 3  # after a placeholder: fewer would fit almost anything
_OUT_OF_REACH = 1e100  # the error beyond the reference: large, but finite for the search

_UNSCALED = 0.03  # of a front's depth: an error that is worth a factor, in a column named for one
_FAINT = 0.1  # of the case's range: a probe that has seen less, heat has hardly reached
_SLIGHT = 0.03  # of the first time: a shift that honest runs were seen to mimic
_LIKE_A_GRID = Burden(50, 4)  # for such a probe, and such a shift
_FAR = 0.15  # of a profile's time: a greater shift is rarely that of long time steps
_OF_A_FAR_PROFILE = Burden(4, 20)  # it need cut the error less, but must fit all the more closely
_OF_A_PROBE = Burden(FITTED.gain, 0)  # no grid makes a profile look like a history
# Scanned before a search, with about 15 to a decade, so that no step passes over the least error:
_CLOCKS = np.geomspace(0.01, 100, 61)  # the true last time, over the data's
_DEPTHS = np.geomspace(1e-3, 30, 61)  # of a probe, in diffusion lengths
_HIDES = " (this number is fitted, and may hide some of the run's own error, such as a steady lag)"


def columns(reading: Reading, problem: Problem, is_unlike: bool) -> Iterator[Suggestion]:
    """Also another axis, centre or phase."""
    samples, table, options = reading.samples, reading.table, reading.samples.options
    if isinstance(samples, FractionProfile):
        for name in (phase.name for phase in problem.material.phases):
            yield Suggestion(f"the data look like the fraction of the {name}", {"phase": name})
    if samples.places is not None:
        moving = space.varying(samples.places)
        middle = (samples.places.min(axis=0) + samples.places.max(axis=0))[moving] / 2
        if is_unlike:
            yield Suggestion(
                "the body looks to be in the middle of the data",
                {"centre": [rounded(x, 6) for x in middle]},
            )
            yield from (
                Suggestion("another axis fits far better", {"axis": space.AXES[d]}) for d in moving
            )
    elif table is not None and (is_unlike or not table.has_header):
        numbers = [i + 1 for i in numeric(table)[:_MOST_COLUMNS] if not table.columns[i].source]
        axis = "time_column" if samples.is_history else "x_column"
        if len(numbers) == 2 and is_unlike:
            yield Suggestion("the columns look swapped", {axis: 2, "column": 1})
        for key in [axis, "column"] if is_unlike else [axis]:
            if getattr(options, key) is None and len(numbers) > 2:
                yield from (Suggestion("another column fits far better", {key: n}) for n in numbers)


def units(run: Samples, problem: Problem, is_unlike: bool) -> list[list[Suggestion]]:
    """Each other combination of units.

    Data in another unit of length or of time are nothing like the reference.
    """
    own = problem.material.temperature_unit
    lengths, times, temperatures = [], [], []
    if is_unlike and own != "none" and not (isinstance(run, FrontHistory) and run.needs_a_scale):
        key = "unit" if isinstance(run, FrontHistory) and run.options.unit else "x_unit"
        lengths = _units("the positions", key, _LENGTHS, run.log.units["m"])
        times = _units("the times", "time_unit", _TIMES, run.log.units["s"])
    if run.options.quantity == "temperature" and own == "none":
        reason = "the temperatures look 273.15 too high, as if in kelvin"
        temperatures = [Suggestion(reason, {"offset": run.options.offset + ABSOLUTE_ZERO["C"]})]
    elif run.options.quantity == "temperature":
        temperatures = _units("the temperatures", "unit", _TEMPERATURES, run.log.units["K"])
    groups = [lengths, times]
    if isinstance(run, Profile):  # for which one is as good as the other
        groups = [lengths + times, temperatures]
    elif isinstance(run, ProbeHistory):
        groups = [times, temperatures]
    first, second = groups
    return [[x] for x in first + second] + [list(pair) for pair in product(first, second)]


def _units(what: str, option: str, names: Mapping[str, str], read: str) -> list[Suggestion]:
    return [
        Suggestion(f"{what} look like {name}, not {names.get(read, read)}", {option: unit}, UNIT)
        for unit, name in names.items()
        if unit != read
    ]


def origins(whole: Samples, run: Samples, problem: Problem) -> Iterator[Suggestion]:
    """Where lengths and times might count from. `run` is some of `whole`, in other units."""
    options, is_plane = run.options, problem.dimensions == 1
    if isinstance(run, Profile):
        if is_plane:
            yield from _walls(whole, run.log.size("m") / whole.log.size("m"))
        return
    stretch = run.log.size("s") / whole.log.size("s")
    for where, start in _starts(whole.points, 1, "a step").items():
        shift = rounded(stretch * (options.time_shift - start), 12)
        yield Suggestion(f"the clock looks to start {where}", {"time_shift": shift})
    if isinstance(run, VolumeHistory):
        for scale, part in _PARTS.items() if options.scale is None and not is_plane else ():
            yield Suggestion(f"the volume looks like that of {part}", {"scale": rounded(scale, 10)})
    elif isinstance(run, FrontHistory):
        yield from _first_fronts(run, problem.radius)


def _starts(points: Array, steps: float, in_words: str) -> dict[str, float]:
    """The first point, and so many steps before it; but only if it is far from 0."""
    first, second = space.different(points)[:2].tolist()
    if first <= _FAR_OFF * (second - first):
        return {}
    before = first - steps * (second - first)
    return {"where the data start": first, f"{in_words} before where the data start": before}


def _walls(whole: Samples, stretch: float) -> Iterator[Suggestion]:
    """At either end of the points. Unless they start near 0, they may be nodes or cell centres."""
    options, points = whole.options, space.different(whole.points)

    def at(distance: float) -> dict[str, Any]:
        place = options.wall_position + options.side * distance
        return {"wall_position": rounded(stretch * place)}

    starts, ends = _starts(points, 0.5, "half a step"), {"at its far end": space.far_end(points)}
    if starts:
        beyond = points[-1] + (points[-1] - points[-2]) / 2
        ends = {"at the last point": points[-1], "half a step beyond the last point": beyond}
    for where, start in starts.items():
        yield Suggestion(f"the wall looks to be {where}", at(start))
    for where, end in ends.items():
        mirrored = {"wall_side": options.other_side} | at(end)
        yield Suggestion(f"the domain looks mirrored, with the wall {where}", mirrored)


def _first_fronts(run: Samples, wall: float) -> Iterator[Suggestion]:
    options, (first, *rest) = run.options, run.values
    if run.points[0] == 0:
        offset = rounded(options.offset + options.side * (wall - first[0]))
        yield Suggestion("the fronts look counted from elsewhere than the wall", {"offset": offset})
    zero = options.side * (options.offset - options.wall_position)  # what a 0 in the file became
    if len(rest) >= _FEWEST_LATER_ROWS and (first == zero).all() and np.min(rest) > zero:
        reason = "the first row, with a front of 0, looks like a placeholder"
        yield Suggestion(reason, {"x_range": [rounded((zero + np.min(rest)) / 2, 3), math.inf]})


def clocks(base: Trial, reference: Reference) -> Iterator[Suggestion]:
    """Only temperature tells a profile's time. The other fields have little but a front to show."""
    run, units = base.run, reference.solution.problem.material.units
    if not run.latest or not (run.is_history or run.options.field == "temperature"):
        return
    solution, shifts = reference.until(LONGER * run.latest).solution, run.latest * (_CLOCKS - 1)
    shift, misfit = _least(lambda x: trial_of([], run.later(x), solution).misfit, shifts)
    if GAIN * misfit < base.misfit:  # or else it is not worth reading again
        places = 4 - math.floor(math.log10(run.latest + shift))  # five digits of the time
        yield Suggestion(
            "the data look shifted in time: they fit the reference "
            f"{units.show(abs(shift), 's', '.4g')} {'later' if shift > 0 else 'earlier'}, as if "
            "the run's clock had another start",
            {"time_shift": round(run.options.time_shift + shift, places)},
            _burden_of_a_shift(run, shift, solution),
            _HIDES,
        )


def _burden_of_a_shift(run: Samples, shift: float, solution: Solution) -> Burden:
    """An error made early in a run dies away as a slight shift; and a grid brings heat early."""
    if abs(shift) < _SLIGHT * (run.points[0] if run.is_history else run.latest):
        return _LIKE_A_GRID
    if not run.is_history:
        return _OF_A_FAR_PROFILE if abs(shift) > _FAR * run.latest else FITTED
    is_faint = np.ptp(run.values) < _FAINT * run.temperature_range(solution)
    return _LIKE_A_GRID if is_faint and run.options.quantity == "temperature" else FITTED


def probes(base: Trial, reference: Reference) -> Iterator[Suggestion]:
    """A profile whose positions are in truth the times of a history at one point."""
    run = base.run
    if run.is_history or run.options.by_fraction or run.places is not None:
        return
    solution = reference.until(run.farthest).solution
    diffusivity = solution.problem.material.phases[0].at(float(run.values.mean())).diffusivity
    shared = {key: value for key, value in vars(run).items() if key != "time"}

    def error_at(x: float) -> float:
        return trial_of([], thinned(ProbeHistory(**shared, probe=x), reference), solution).error

    depths = math.sqrt(diffusivity * run.farthest) * _DEPTHS
    x, _ = _least(error_at, solution.problem.radius + depths)
    reason = "the data look like a history at one point, and not a profile"
    yield Suggestion(reason, {"probe": rounded(x, 4), "time": None}, _OF_A_PROBE, _HIDES)


def _least(error: Callable[[float], float], scan: Array) -> tuple[float, float]:
    """Where an error is least, and what it is there."""

    def bounded(x: float) -> float:
        with suppress(InputError):
            return error(x)
        return _OUT_OF_REACH

    i = np.clip(np.argmin([bounded(x) for x in scan.tolist()]), 1, len(scan) - 2)
    low, high = scan[i - 1], scan[i + 1]
    best = minimize_scalar(bounded, bounds=(low, high), options={"xatol": ROUND_OFF * (high - low)})
    return float(best.x), float(best.fun)


def offsets(base: Trial, reference: Reference) -> Iterator[Suggestion]:
    """Fronts that count from another place, or toward the wall."""
    run, options, wall = base.run, base.run.options, reference.solution.problem.radius
    if not isinstance(run, FrontHistory) or run.needs_a_scale:
        return

    def beyond(found: Array) -> float:
        true = base.expected - wall
        plain = found - wall - true
        scaled = found - wall - honest_factor(true - true.mean(), found - found.mean()) * true
        return options.side * float(np.mean(scaled if GAIN * scaled.std() < plain.std() else plain))

    offset = {"offset": rounded(options.offset - beyond(run.values))}
    yield Suggestion("the data look like the front from another origin", offset, FITTED, _HIDES)
    position = rounded(options.wall_position - beyond(-np.fliplr(run.values)))
    mirrored = {"wall_side": options.other_side, "wall_position": position}
    yield Suggestion("the domain looks mirrored", mirrored, FITTED, _HIDES)


def scales(base: Trial, reference: Reference) -> Iterator[Suggestion]:
    """A fraction, an area or a volume in place of a front; or some part of a volume."""
    run, options = base.run, base.run.options
    if not isinstance(run, FrontHistory) or not np.ptp(run.values):
        return
    if base.error < (_UNSCALED if run.needs_a_scale else HONEST) * base.size:
        return
    power = reference.solution.problem.dimensions if isinstance(run, VolumeHistory) else 1
    found, true, wall = run.values**power, base.expected**power, options.wall_position
    lines = [(factor(found, true), 0.0)]
    slope = factor(found - found.mean(), true - true.mean())
    if run.needs_a_scale or slope < 0:  # the amount of the phase that is used up
        lines.append((slope, float(np.mean(true - slope * found))))
    for slope, gap in lines:
        if abs(slope - 1) < HONEST and not run.needs_a_scale:
            continue
        changes = {"scale": rounded(slope * (options.scale or 1))}
        offset = rounded(slope * (options.offset - wall) + options.side * gap + wall)
        if abs(offset - options.offset) > ROUND_OFF * base.size:
            changes["offset"] = offset
        yield Suggestion(
            "the data look like the front times a factor, as a fraction, an area or a part of a "
            "volume would",
            changes,
            FITTED,
            " (this number is fitted, and hides any error in the front's speed: a wrong "
            "diffusivity, or steps in place of times, would look the same)",
        )
