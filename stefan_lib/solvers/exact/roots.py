"""Root-finding that needs no guess, for unknowns that may have any magnitude."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import brentq

from stefan_lib.model.arrays import LEAST_DIVISOR
from stefan_lib.model.errors import SolverError

_NUDGE = 1e-7  # relative, for the Jacobian
_ROUND_OFF = 5e-15  # in a residual, which no step could improve
_LAST_STEP = 1e-10  # With a Jacobian that is good to `_NUDGE`, the next would be round-off.
_MOST_STEPS = 60  # each changes a width by a factor of e at most
_ACCEPTED = 1e-11  # in a residual: the fronts are promised to ten times that


def falling_root(residual: Callable[[float], float], scale: float) -> float:
    """The positive number at which a falling function crosses zero, sought outward from `scale`."""

    def of_logarithm(logarithm: float) -> float:
        return residual(math.exp(logarithm))

    near = math.log(scale)
    stride = math.copysign(1.0, of_logarithm(near))
    while of_logarithm(near + stride) * stride > 0:
        near, stride = near + stride, 2 * stride
    return math.exp(brentq(of_logarithm, near, near + stride, xtol=1e-15, maxiter=300))


def imbalance(arriving: float, leaving: float, latent: float) -> float:
    """The logarithm of the heat that a front is supplied with, over the heat that it needs.

    `leaving` is negative where a superheated or supercooled body feeds the front.
    """
    supplied = arriving + max(-leaving, 0.0)
    needed = latent + max(leaving, 0.0)
    return math.log(max(supplied, LEAST_DIVISOR) / max(needed, LEAST_DIVISOR))


def newton(
    imbalances: Callable[[Sequence[float]], list[float]], guess: Sequence[float]
) -> list[float]:
    """The layers' widths that balance every front, by Newton's method on their logarithms.

    This restores the digits that thin layers lose in shooting.
    """
    widths = np.array(guess)
    for _ in range(_MOST_STEPS):
        residual = imbalances(widths.tolist())
        if max(map(abs, residual)) < _ROUND_OFF:
            return widths.tolist()
        trials = widths * (1 + _NUDGE * np.eye(len(widths)))
        nudged = np.array([imbalances(trial) for trial in trials.tolist()])
        step = np.linalg.lstsq((nudged - residual).T / _NUDGE, residual)[0]
        largest = np.abs(step).max()
        widths = widths * np.exp(-step / max(1.0, largest))
        if largest < _LAST_STEP:
            break
    if not max(map(abs, imbalances(widths.tolist()))) < _ACCEPTED:
        raise SolverError(
            "the Stefan conditions cannot be met in double precision: check the units of the "
            "material's properties"
        )
    return widths.tolist()
