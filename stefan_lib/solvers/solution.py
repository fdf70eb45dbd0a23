"""What all solutions share: checked arguments, and fields that broadcast over x and t."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stefan_lib.model.display import Tabular
from stefan_lib.model.errors import InputError
from stefan_lib.model.problem import Problem
from stefan_lib.solvers.flow import Array


def within(name: str, values: ArrayLike, low: float, high: float, unit: str) -> Array:
    """`values` as floats, refused if they lie outside the range by more than round-off."""
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number or an array of numbers") from None
    if array.size == 0:
        return array
    least, most = array.min(), array.max()
    for value in (least, most):
        if not (np.isfinite(value) and low * (1 - 1e-12) <= value <= high * (1 + 1e-12)):
            limits = f"at least {low:.10g}" if high == np.inf else f"{low:.10g} to {high:.10g}"
            raise InputError(f"{name} must be finite and {limits} {unit}, not {value:.10g}")
    return array if low <= least and most <= high else np.clip(array, low, high)


class Solution(Tabular):
    problem: Problem
    t_start: float = 0.0
    t_end: float = np.inf

    def fronts(self, t: ArrayLike) -> Array:
        """Front positions (m) from the wall outward; for an array of times, a row for each."""
        raise NotImplementedError

    def temperature(self, x: ArrayLike, t: ArrayLike) -> Any:
        """Temperature (K); `x` and `t` broadcast."""
        raise NotImplementedError

    def phases(self, t: float) -> tuple[str, ...]:
        """The phase of each layer at time `t`, from the wall outward."""
        raise NotImplementedError

    def _times(self, t: ArrayLike) -> Array:
        return within("t", t, self.t_start, self.t_end, "s")

    def _arguments(self, x: ArrayLike, t: ArrayLike, length: float = np.inf) -> tuple[Array, Array]:
        x, t = within("x", x, 0.0, length, "m"), self._times(t)
        try:
            np.broadcast_shapes(x.shape, t.shape)
        except ValueError:
            raise InputError(
                f"x has the shape {x.shape} and t {t.shape}, which do not broadcast: "
                "for a row at each time, pass t[:, None]"
            ) from None
        return x, t

    def _time_by_time(
        self,
        profile: Callable[[Array, float], Any],
        x: ArrayLike,
        t: ArrayLike,
        length: float = np.inf,
    ) -> Any:
        """Broadcast a function that takes many points but only one time."""
        x, t = np.broadcast_arrays(*self._arguments(x, t, length))
        points, times, result = x.ravel(), t.ravel(), np.empty(x.size)
        order = np.argsort(times, kind="stable")
        for group in np.split(order, np.flatnonzero(np.diff(times[order])) + 1):
            if group.size:
                result[group] = profile(points[group], float(times[group[0]]))
        return result.reshape(x.shape)[()]
