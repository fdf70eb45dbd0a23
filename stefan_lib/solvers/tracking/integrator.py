"""SciPy's Radau, taught that a layer's stiffness goes as one over its mass squared."""

import numpy as np
from scipy.integrate import Radau
from scipy.linalg import get_lapack_funcs

from stefan_lib.solvers.flow import Array
from stefan_lib.solvers.tracking.layers import Resolution
from stefan_lib.solvers.tracking.motion import Layout, Motion

_GROWTH, _SHRINKAGE = 0.5, 0.35  # of a layer's mass in one step; with more, Newton often fails


class Integrator(Radau):
    """Left alone, Radau keeps the Jacobian of a film while that grows a thousandfold.

    Its Newton corrections are then too small to see, and it takes that for convergence.
    """

    def __init__(
        self, layout: Layout, resolution: Resolution, length: float, first_step: float | None
    ) -> None:
        self.motion, self.masses = Motion(layout), layout.masses
        self.linearised_at, self.smooth_step = layout.start[layout.masses], np.inf
        atol = [resolution.allowed(layer, 10 * layer.weights) for layer in layout.layers]
        atol.append(np.array([resolution.allowed_mass(layer) for layer in layout.layers]))
        self.negligible = np.maximum([100 * layer.thinnest for layer in layout.layers], atol[-1])
        atol.append(np.array([np.inf]))  # the heat let in is a check, and steers nothing
        super().__init__(
            self.motion,
            0.0,
            layout.start,
            length,
            rtol=max(resolution.tolerance / 10, 1e-13),
            atol=np.concatenate(atol),
            first_step=first_step and min(first_step, length),
            jac=self.motion.jacobian,
        )
        # Newton's method stops at this part of the step's own tolerance.
        self.newton_tol = max(0.01, 10 * np.finfo(float).eps / self.rtol)
        # The checks in SciPy's own wrappers cost more than LAPACK does.
        self.lu, self.solve_lu = self._factor, _solve

    def step(self) -> str | None:
        """Limit the step, and linearise about where the layers will be partway through it."""
        # A face can sustain a film that is far thinner than any that would matter.
        self.atol[self.masses] = np.minimum(self.atol[self.masses], 0.01 * self.y[self.masses])
        if self.t_old is not None:
            trend = (self.y - self.y_old) / self.step_size
            rates = trend[self.masses] / self.y[self.masses]
            fastest = max(rates.max() / _GROWTH, -rates.min() / _SHRINKAGE, 1e-300)
            self.max_step = min(1 / fastest, self.smooth_step)
            ahead = 0.6 * min(self.h_abs, self.max_step, self.t_bound - self.t)
            state = self.y + ahead * trend
            if np.abs(state[self.masses] / self.linearised_at - 1).max() > 0.1:
                self.J, self.LU_real = self.motion.jacobian(self.t + ahead, state), None
                self.linearised_at, self.current_jac = state[self.masses], True
        message = super().step()
        if self.status != "failed":
            self.smooth_step = self._smooth_step()
        return message

    def _smooth_step(self) -> float:
        """The longest step within which the masses could be interpolated to the tolerance.

        A film follows its face so stiffly that Radau gets the ends of any step right, and sees
        no error. The equations' defect inside the step shows what happens between them.
        """
        growth = (self.y[self.masses] / self.y_old[self.masses]).max() - 1
        if growth > 4 * _GROWTH:  # a first step, which had no trend to go by
            return float(self.step_size * _GROWTH / growth)
        time, nudge = self.t_old + 0.85 * self.step_size, 1e-3 * self.step_size
        before, state, after = self.dense_output()(time + nudge * np.array([-1, 0, 1])).T
        defect = self.motion(time, state) - (after - before) / (2 * nudge)
        error = np.abs(_solve(self.real_factors, defect)[self.masses])
        allowed = np.maximum(self.negligible, 30 * self.rtol * state[self.masses])
        return float(0.9 * self.step_size / np.fmax((error / allowed).max(), 1e-8) ** 0.25)

    def _factor(self, matrix: Array) -> tuple[Array, Array]:
        factors = get_lapack_funcs("getrf", [matrix])(matrix, overwrite_a=True)[:2]
        if np.isrealobj(matrix):
            self.real_factors = factors
        return factors


def _solve(factors: tuple[Array, Array], rhs: Array) -> Array:
    return get_lapack_funcs("getrs", factors[:1])(*factors, rhs)[0]
