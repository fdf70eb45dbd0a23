"""The body at t = 0, as every numerical run starts from it."""

import math
from functools import cached_property, partial
from itertools import pairwise
from typing import Any

import numpy as np

from stefan_lib.model.arrays import LEAST_DIVISOR, Array
from stefan_lib.model.errors import InputError, warn
from stefan_lib.model.piecewise import Profile
from stefan_lib.model.problem import Problem, starts_hotter
from stefan_lib.model.thermodynamics import Zone, snapped, zones
from stefan_lib.model.units import temperature
from stefan_lib.solvers.faces import breakpoints, faces_of
from stefan_lib.solvers.signals import Signal, is_sudden, locate_jumps

# Both are far beyond any physics. Outside them, the squares of steps underflow or overflow.
SHORTEST_RUN, LONGEST_RUN = 1e-100, 1e100
DEPTH = 30.0  # diffusion lengths of the most diffusive phase stand in for an endless body
# Where the start is light, the depth grows by DEEPER until it holds ENOUGH of those lengths' mass.
# They have much to spare, so a few samples, ROUGHLY, will do to judge that.
DEEPER, ENOUGH, ROUGHLY = 1.5, 0.9, 50
INTERVALS = 4000  # between samples, so that several fall on a feature a thousandth as wide
FINEST = 1e-10  # of the depth: two places that are nearer are one, as round-off would blur them
BESIDE = FINEST / 100  # a sample this near to a jump, or to the back, is at it but on its own side
LEAST_JUMP = 0.25  # of the change in its interval: a smooth profile has less after a few halvings
NOISE = 1e-9  # of the profile's range: a smaller jump is not worth finding
FELT = 0.25  # of an endless body's reach, at its far end: its insulated back may be felt there
STILL = 1e-3  # of the profile's range: a change beyond the computed depth that is worth a warning


class Start:
    """One sampling of the initial profile, one depth, and one rule for what is at a transition.

    Places are given by their depth: their distance from the wall at t = 0. The samples hold every
    point of a table, both sides of every jump, and any feature of a function that is a thousandth
    of the depth wide. Each part is computed when it is first needed.
    """

    def __init__(self, problem: Problem, t_end: float) -> None:
        self.problem, self.t_end = problem, t_end
        self.zones = zones(problem.material)
        self.bounds = np.array([zone.high for zone in self.zones[:-1]])
        self.faces = faces_of(problem)

    @cached_property
    def breakpoints(self) -> Array:
        """The times at which a step must end, from 0 to `t_end`."""
        if not SHORTEST_RUN <= self.t_end <= LONGEST_RUN:
            raise InputError(
                f"t_end must lie between {SHORTEST_RUN:g} and {LONGEST_RUN:g}, not {self.t_end:g}: "
                "check its unit, or rescale the problem"
            )
        return breakpoints(self.faces, 0.0, self.t_end)

    # The profile

    def temperature(self, depths: Array) -> Array:
        """As it was given, at any depths."""
        given, material = self.problem.initial_temperature, self.problem.material
        check = partial(temperature, unit=material.temperature_unit)
        values = Signal("initial_temperature", given, check).at(self.problem.radius + depths)
        return snapped(material, values)

    def given(self, depths: Array) -> Array:
        """The same; but past the back of a slab, it keeps the value at that face."""
        deepest = self.samples[-1] if self.problem.thickness else math.inf
        return self.temperature(np.minimum(depths, deepest))

    @cached_property
    def depth(self) -> float:
        """A slab's thickness. An endless body goes `reach` beyond the last point of a table."""
        return self.problem.thickness or self.reach + self._table.max(initial=0.0)

    @cached_property
    def reach(self) -> float:
        """A depth that no heat gets through by `t_end`, whatever phases it turns into."""
        densities, diffusivities = self._properties
        lengths = DEPTH * np.sqrt(diffusivities * self.t_end)
        mass = (densities * lengths).max()
        depth = mass / densities.max()
        while depth * self._mean_density(depth) <= ENOUGH * mass:
            depth *= DEEPER
        if self.problem.dimensions > 1:  # A light phase stretches the shells round it thin.
            depth = max(depth, lengths.max())
        return float(depth)

    def _mean_density(self, depth: float) -> float:
        """Roughly, up to that depth. What is at a transition counts as the lighter phase."""
        profile = self.temperature(np.linspace(0, depth, ROUGHLY))
        sides = [np.searchsorted(self.bounds, profile, side) for side in ("left", "right")]
        return np.minimum(*(self._by_zone(Zone.density, profile, zone) for zone in sides)).mean()

    @cached_property
    def _properties(self) -> Array:
        """The densities and the diffusivities of the phases, at all the points of their curves."""
        found = []
        for phase in self.problem.material.phases:
            points = {point for curve in phase.curves.values() for point in curve.temperatures}
            found += [phase.at(point) for point in points] or [phase]
        return np.transpose([(phase.density, phase.diffusivity) for phase in found])

    @cached_property
    def _table(self) -> Array:
        """The depths of a table's points. That of a jump is there twice."""
        given = self.problem.initial_temperature
        return np.array(given.x if isinstance(given, Profile) else []) - self.problem.radius

    @cached_property
    def _survey(self) -> tuple[Array, Array, Array]:
        """The samples, their temperatures, and the jumps."""
        if not callable(self.problem.initial_temperature):
            ends = np.array([0.0, self.depth])
            return ends, self.temperature(ends), np.empty(0)
        near = np.geomspace(1e-8, 1, INTERVALS // 2)  # much of the action is at the faces
        shares = np.concatenate([np.linspace(0, 1, INTERVALS + 1), near, 1 - near[::4]])
        samples = self._inside(np.append(self.depth * shares, self._table))
        profile = self.temperature(samples)
        jumps = self._table[1:][np.diff(self._table) == 0]
        if not len(self._table):
            jumps = self._jumps_among(samples, profile)
        beside = self.depth * np.geomspace(BESIDE, 1 / INTERVALS, 10)
        more = self._inside((jumps[:, None] + np.append(-beside, beside)).ravel())
        samples, order = np.unique(np.append(samples, more), return_index=True)
        profile = np.append(profile, self.temperature(more))[order]
        return samples, profile, self.distinct(jumps)

    def _inside(self, depths: Array) -> Array:
        """Sorted, and short of the back itself, where a table may jump to what lies outside."""
        return np.unique(np.clip(depths, 0, self.depth * (1 - BESIDE)))

    def distinct(self, depths: Array) -> Array:
        """Those that round-off does not blur with each other, or with a face."""
        depths, least = np.unique(depths), FINEST * self.depth
        is_apart = np.diff(depths, prepend=-np.inf) > least
        return depths[is_apart & (least < depths) & (depths < self.depth - least)]

    def _jumps_among(self, samples: Array, profile: Array) -> Array:
        changes = np.abs(np.diff(profile))
        is_steep = is_sudden(changes / np.diff(samples))
        i = np.flatnonzero(is_steep & (changes > NOISE * np.ptp(profile)))
        ends, least = np.array([i, i + 1]), LEAST_JUMP * changes[i]
        return locate_jumps(self.temperature, samples[ends], profile[ends], least)[1]

    @property
    def samples(self) -> Array:
        """Rising depths from the wall to the back, between which the profile is nearly straight."""
        return self._survey[0]

    @property
    def profile(self) -> Array:
        """The temperature at the `samples`."""
        return self._survey[1]

    @property
    def jumps(self) -> Array:
        """The depths at which the temperature jumps."""
        return self._survey[2]

    @cached_property
    def knots(self) -> Array:
        """The depths at which the profile has a kink or a jump, as far as they are known."""
        return self.distinct(np.append(self._table, self.jumps))

    def undisturbed(self, depths: Array, t: float) -> Array:
        """The temperature of an endless body beyond what is computed: it stays as it was given.

        That is wrong where a function is curved, and a warning then says so.
        """
        result = self.temperature(depths)
        if not len(depths) or len(self._table) or not callable(self.problem.initial_temperature):
            return result
        stride = 1 + len(depths) // 100  # enough of them to show a feature
        offsets = np.linspace(-4, 4, 33)  # in diffusion lengths
        length = math.sqrt(self._properties[1].min() * t)
        around = self.temperature(depths[::stride, None] + length * offsets)
        diffused = np.average(around, axis=1, weights=np.exp(-(offsets**2) / 4))
        span = max(np.ptp(self.profile), np.ptp(around), NOISE * np.abs(around).max())
        if np.abs(diffused - result[::stride]).max() > STILL * span:
            warn(
                "the initial temperature is curved beyond the depth to which this endless body was "
                "computed, and is given there as it was at t = 0: give the body a thickness"
            )
        return result

    # The phases

    @cached_property
    def _first_drive(self) -> float:
        """Positive if the wall first heats the body, and negative if it first cools it.

        The back counts only if the wall never does anything.
        """
        ends = self.breakpoints
        soon = ends[1] * np.geomspace(1e-6, 1, 20)
        times = np.unique(np.concatenate([ends, (ends[:-1] + ends[1:]) / 2, soon]))
        for face, surface in zip(self.faces, self.profile[[0, -1]]):
            drives = face.drive(face.sampled(times[times < ends[-1]]), surface)
            if drives.any():
                return float(drives[np.flatnonzero(drives)[0]])
        return 0.0

    @cached_property
    def _hotter(self) -> list[bool]:
        """For each bound between zones, whether what lies exactly on it is in the hotter one."""
        sides = []
        for bound, (cold, hot) in zip(self.bounds, pairwise(self.zones)):
            any_colder, any_hotter = self.profile.min() < bound, self.profile.max() > bound
            is_named = self.problem.initial_phase in (cold.name, hot.name)
            if any_colder == any_hotter:
                sides.append(starts_hotter(self.problem, cold, hot, self._first_drive))
            elif is_named and cold.jump:
                sides.append(self.problem.initial_phase == hot.name)
            else:  # as the rest of the body
                sides.append(bool(any_hotter))
        return sides

    def zone_of(self, profile: Array) -> Any:
        """The number of the zone, from the coldest, that the body has at each temperature."""
        zone = np.zeros(len(profile), dtype=np.int32)
        for bound, hotter in zip(self.bounds, self._hotter):
            zone[profile >= bound if hotter else profile > bound] += 1
        return zone

    @cached_property
    def fronts(self) -> Array:
        """The depths at which the zone changes."""
        found = []
        for bound in range(len(self.bounds)):
            is_hot = self.zone_of(self.profile) > bound
            i = np.flatnonzero(is_hot[:-1] != is_hot[1:])
            ends, side = np.array([i, i + 1]), partial(self._is_past, bound)
            found += locate_jumps(side, self.samples[ends], is_hot[ends], 0.0)[1].tolist()
        return self.distinct(np.array(found))

    def _is_past(self, bound: int, depths: Array) -> Any:
        return self.zone_of(self.temperature(depths)) > bound

    def _by_zone(self, quantity: Any, profile: Array, numbers: Any) -> Array:
        result = np.empty(len(profile))
        for number, zone in enumerate(self.zones):
            result[numbers == number] = quantity(zone, profile[numbers == number])
        return result

    # The check of a solver's own start

    def mismatch(self, profile: Array, zone: Any, span: float = 0.0) -> float:
        """The error of a discrete start that has this `profile` and `zone` at the `samples`.

        It is the most heat that is misplaced across any depth, which is what conduction feels, over
        the heat in play: that of the profile's own features, or of a rise by `span` as deep as heat
        gets. It is measured in temperature and in enthalpy, and the larger counts.
        """
        given = self.zone_of(self.profile)
        theirs, ours = (
            self._by_zone(Zone.enthalpy, *state)
            for state in ((profile, np.broadcast_to(zone, given.shape)), (self.profile, given))
        )
        capacity = self._by_zone(Zone.capacity, self.profile, given).min()
        heated = min(self.depth, math.sqrt(self._properties[1].min() * self.t_end))
        widths, errors = np.diff(self.samples), []
        for found, true, rise in ((profile, self.profile, span), (theirs, ours, span * capacity)):
            gaps = found - true
            misplaced = np.abs(np.cumsum(widths * (gaps[:-1] + gaps[1:]) / 2)).max()
            features = np.trapezoid(np.abs(true - np.median(true)), self.samples)
            round_off = NOISE * np.abs(true).max() * self.depth
            in_play = max(features, rise * heated, round_off, misplaced, LEAST_DIVISOR)
            errors.append(misplaced / in_play)
        return float(max(errors))
