"""Marching through the steps, and what is kept of them.

Every level keeps its layers and a few totals. The cells of ten years would fill gigabytes, so they
are kept only now and then, and those between are computed again when a field is asked for.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from stefan_lib.model.arrays import LEAST_DIVISOR, Array
from stefan_lib.solvers.enthalpy import kernel
from stefan_lib.solvers.enthalpy.body import Body, Levels, State
from stefan_lib.solvers.enthalpy.kirchhoff import PIECE, Indices
from stefan_lib.solvers.enthalpy.layers import ZONE, layers_of
from stefan_lib.solvers.enthalpy.steps import Steps

BATCH = 100_000  # cells × steps between two looks at an interrupt or the progress bar
BATCH_STEPS = (4, 256)  # the least and the most, which bounds the work of computing one again
KEPT = 2_000_000  # cells in all the states that are kept
REMEMBERED = 16  # batches that have been computed again

_TOO_COLD = "a face reaches absolute zero: more heat is drawn from it than the body can supply"
_STUCK = "the equations of a step have no solution that floating-point numbers can hold"


class Totals(NamedTuple):
    """A row for each level; but `layers` has as many for each as `counts` says."""

    time: Array
    heat: Array  # let in by the step, through the wall and through the back
    gain: Array  # of enthalpy since the start
    surface: Array  # the temperatures of the two faces, from the table's base
    counts: Indices
    layers: Array


class History:
    """A run on one grid. Level 0 is the start, and batch 0 holds it alone."""

    def __init__(self, body: Body, state: State, steps: Steps) -> None:
        self.body, self.steps = body, steps
        self.initial, self.final = state, state.copy()
        self.size = int(np.clip(BATCH // len(body.mass), *BATCH_STEPS))  # steps in a batch
        u, piece, flow = state
        self._origin = Levels(u[None], piece[None], flow[None], np.zeros(1), np.zeros((1, 2)))
        self._batches = [self._totals(self._origin)]
        self._ends = [1]  # how many levels there are up to the end of each batch
        self._kept: dict[int, State] = {}  # from before a batch
        self._recent: dict[int, Levels] = {}

    def march(self, coldest: Array, report: Callable[[int], object]) -> str | None:
        """Take all the steps, or say why not. No face may get below its `coldest`.

        `report` is told now and then how many have been taken.
        """
        state, steps, room = self.final, len(self.steps.restart), self._room()
        stride = 1 + steps // self.size * len(self.body.mass) // KEPT
        for batch, first in enumerate(range(0, steps, self.size), start=1):
            if (batch - 1) % stride == 0:
                self._kept[batch] = state.copy()
            levels, finished = self._take(batch, state, room)
            too_cold = np.flatnonzero((levels.u[:, [0, -1]] < coldest).any(axis=1))
            if too_cold.size:
                levels = levels.first(too_cold[0])
            self._ends.append(self._ends[-1] + len(levels.time))
            self._batches.append(self._totals(levels))
            if too_cold.size or not finished:
                return _TOO_COLD if too_cold.size else _STUCK
            report(min(first + self.size, steps))
        return None

    def _room(self) -> Levels:
        rows, nodes = kernel.SUBSTEPS * self.size, len(self.body.mass)
        u, piece = np.empty((rows, nodes)), np.empty((rows, nodes), dtype=PIECE)
        return Levels(u, piece, np.empty((rows, nodes - 1)), np.empty(rows), np.empty((rows, 2)))

    def _take(self, batch: int, state: State, room: Levels) -> tuple[Levels, bool]:
        first, last = (batch - 1) * self.size, min(batch * self.size, len(self.steps.restart))
        reached, rows = kernel.march(self.body, state, self.steps, first, last, room)
        return room.first(rows), reached == last

    def _totals(self, levels: Levels) -> Totals:
        layers, counts, _ = layers_of(self.body, levels.u, levels.piece)
        gain = (levels.u - self.initial.u) @ self.body.mass
        surface = levels.u[:, [0, -1]]
        return Totals(levels.time.copy(), levels.heat.copy(), gain, surface, counts, layers)

    # What follows is for when the march has ended.

    @cached_property
    def totals(self) -> Totals:
        totals = Totals(*map(np.concatenate, zip(*self._batches)))
        self._batches.clear()
        np.maximum.accumulate(totals.time, out=totals.time)  # against round-off in tiny steps
        return totals

    @cached_property
    def first_layer(self) -> Indices:
        return np.cumsum(self.totals.counts) - self.totals.counts

    def layers(self, levels: Any) -> Array:
        """The layers of each level. Where it has fewer than another, its last is repeated."""
        counts = self.totals.counts[levels]
        places = np.minimum(np.arange(np.max(counts, initial=1)), counts[..., None] - 1)
        return self.totals.layers.take(self.first_layer[levels][..., None] + places, axis=0)

    @cached_property
    def changes(self) -> Any:
        """For each level, whether its layers differ from those of the level before."""
        counts, first, zone = self.totals.counts, self.first_layer, self.totals.layers[:, ZONE]
        earlier = np.maximum(np.arange(len(zone)) - np.repeat(counts, counts), 0)
        differs = np.logical_or.reduceat(zone != zone[earlier], first)
        return np.append(False, differs[1:] | (np.diff(counts) != 0))

    @cached_property
    def restarts(self) -> Indices:
        """The levels at which the run starts or a face jumps, but for the last."""
        times = self.totals.time
        levels = np.searchsorted(times, self.steps.times[:-1][self.steps.restart], side="right") - 1
        return levels[levels < len(times) - 1]

    def between(self, t: Any) -> tuple[Any, Any, Any]:
        """The levels before and after `t`, and how far it is from the one to the other."""
        times = self.totals.time
        after = np.searchsorted(times, t)
        before = np.maximum(after - 1, 0)
        length = np.maximum(times[after] - times[before], LEAST_DIVISOR)
        return before, after, (t - times[before]) / length

    def alike(self, t: Any) -> tuple[Any, Any, Any]:
        """The same, but an event takes effect at the start of its step."""
        before, after, part = self.between(t)
        return np.where(self.changes[after], after, before), after, part

    def layers_at(self, t: Any) -> Array:
        """As `layers`, but at any times."""
        before, after, part = self.alike(t)
        early, late = self.layers(before), self.layers(after)
        return late + np.asarray(1 - part)[..., None, None] * (early - late)

    def state(self, level: int) -> State:
        """The cells at that level."""
        batch = int(np.searchsorted(self._ends, level, side="right"))
        levels = self._again(batch) if batch else self._origin
        row = level - self._ends[batch - 1] if batch else 0
        row = min(row, len(levels.time) - 1)  # on another machine, round-off may shift an event
        return State(levels.u[row], levels.piece[row], levels.flow[row])

    def centres(self, level: int) -> Array:
        """The volume within the centre of each node, or NaN where it holds a sharp front."""
        state = self.state(level)
        return layers_of(self.body, state.u[None], state.piece[None])[2]

    def _again(self, batch: int) -> Levels:
        if batch not in self._recent:
            kept = max(number for number in self._kept if number <= batch)
            state, room = self._kept[kept].copy(), self._room()
            for number in range(kept, batch + 1):
                levels, _ = self._take(number, state, room)
            if len(self._recent) >= REMEMBERED:
                del self._recent[next(iter(self._recent))]
            self._recent[batch] = levels.copy()
        return self._recent[batch]

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_recent": {}}
