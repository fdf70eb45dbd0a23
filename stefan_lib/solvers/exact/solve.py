"""The similarity solution: which layers a problem has, and every field within them."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stefan_lib.model.display import Tables
from stefan_lib.model.errors import InputError, SolverError, positive
from stefan_lib.model.materials import enthalpy, phase_index, stable_phase
from stefan_lib.model.problem import Problem, why_not_self_similar
from stefan_lib.solvers.exact import layers as records
from stefan_lib.solvers.exact.similarity import Layer, entering_flux, layer_widths, share, tail
from stefan_lib.solvers.flow import Array, layer_velocities, pressure_at
from stefan_lib.solvers.solution import Solution

_FAR = 40.0  # exp(−η²) is zero in double precision well before this η


def solve_exact(problem: Problem) -> "ExactSolution":
    """The similarity solution for a uniform, semi-infinite body and a constant wall temperature.

    The fronts follow from the temperatures. Kinetic energy is left out, as in the paper.
    """
    require_self_similar(problem, "solve_exact")
    try:
        return ExactSolution(problem)
    except InputError:
        raise
    except (ArithmeticError, ValueError) as error:
        raise SolverError(
            "this problem's scales are beyond double precision: check the units of its values"
        ) from error


def require_self_similar(problem: Problem, solver: str) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"{solver} takes a Problem, not {type(problem).__name__}")
    if reason := why_not_self_similar(problem):
        raise InputError(f"{solver} cannot take this problem, since {reason}: use solve_tracking")


def _phase_sequence(problem: Problem, wall: float, start: float) -> list[int]:
    """The phase of each layer, from the wall outward."""
    material = problem.material
    body = stable_phase(material, start, hotter=wall < start)
    if problem.initial_phase is not None:
        body = phase_index(material, problem.initial_phase)
    # A wall exactly at a transition starts no new phase, unless the body has overshot that
    # very transition and needs only a seed.
    nearer, farther = sorted(
        (stable_phase(material, wall), stable_phase(material, wall, hotter=True)),
        key=lambda phase: abs(phase - body),
    )
    seeded = nearer == body and (farther - body) * (start - wall) > 0
    first = farther if seeded else nearer
    return list(range(first, body, 1 if body > first else -1)) + [body]


class ExactSolution(Solution):
    """Fields take `x` (m) and `t` (s), which broadcast.

    A point exactly on a front belongs to the phase beyond it. At t = 0 the body is undisturbed
    and at rest, save that the temperature at x = 0 is the wall's.
    """

    def __init__(self, problem: Problem) -> None:
        assert isinstance(problem.wall, float) and isinstance(problem.initial_temperature, float)
        self.problem = problem
        material, wall, start = problem.material, problem.wall, problem.initial_temperature
        self._indices = indices = _phase_sequence(problem, wall, start)
        self._phases = phases = [material.phases[i] for i in indices]
        self._transitions = [material.transitions[min(pair)] for pair in pairwise(indices)]
        self._edge_temperatures = [wall, *(t.temperature for t in self._transitions), start]
        self._sign = -1.0 if indices[0] < indices[-1] else 1.0
        self._drops = [a - b for a, b in pairwise(self._edge_temperatures)]
        if self._transitions and self._sign * self._drops[-1] < 0 and self.stefan_numbers[-1] >= 1:
            raise InputError(
                f"no similarity solution exists: the {phases[-1].name} is {abs(self._drops[-1]):g}"
                f" K past its transition, a Stefan number of {self.stefan_numbers[-1]:.4g}. It "
                f"must be below 1, so start less than "
                f"{self._transitions[-1].latent_heat / phases[-1].specific_heat:.6g} K past it"
            )
        latent_heats = [t.latent_heat for t in self._transitions] + [0.0]
        self._layers = [
            Layer(
                scale=p.density * math.sqrt(p.diffusivity),
                push=self._sign * drop * p.conductivity / (2 * math.sqrt(p.diffusivity)),
                latent_heat=latent_heat,
            )
            for p, drop, latent_heat in zip(phases, self._drops, latent_heats)
        ]
        self._widths = np.array([*layer_widths(self._layers), math.inf])
        self._densities = np.array([phase.density for phase in phases])
        self._masses = np.append(0.0, self._widths[:-1]).cumsum()  # μ where each layer starts
        self._edges = np.append(0.0, 2 * self._widths[:-1] / self._densities[:-1]).cumsum()
        self.layers = tuple(
            records.Layer(
                phase=phase,
                index=indices[i],
                near_temperature=self._edge_temperatures[i],
                far_temperature=self._edge_temperatures[i + 1],
                start=float(self._masses[i]),
                width=float(self._widths[i]),
                latent_heat=self._sign * latent_heats[i],
            )
            for i, phase in enumerate(phases)
        )

    @property
    def beta(self) -> float | None:
        """The paper's β: s/(2√(αt)) for the outermost front, with the α of the phase beyond it."""
        return self._coefficient(len(self._phases) - 1)

    @property
    def lambda_(self) -> float | None:
        """The paper's λ: the same for the front behind that one. None if there is none."""
        return self._coefficient(len(self._phases) - 2)

    def _coefficient(self, i: int) -> float | None:
        return float(self._edges[i]) / 2 / math.sqrt(self._phases[i].diffusivity) if i > 0 else None

    @property
    def stefan_numbers(self) -> Array:
        """C |ΔT| / L for each layer, with the L of the front beyond it (the last: behind it)."""
        layers = zip(self._phases, self._drops, self._transitions + self._transitions[-1:])
        return np.array([p.specific_heat * abs(drop) / t.latent_heat for p, drop, t in layers])

    def phases(self, t: float = 1.0) -> tuple[str, ...]:
        return tuple(phase.name for phase in self._phases)

    def fronts(self, t: ArrayLike) -> Array:
        return np.sqrt(self._times(t))[..., None] * self._edges[1:]

    def front_speeds(self, t: ArrayLike) -> Array:
        """ds/dt (m/s), shaped as `fronts`. Infinite at t = 0."""
        with np.errstate(divide="ignore"):
            return self._edges[1:] / (2 * np.sqrt(self._times(t))[..., None])

    def temperature(self, x: ArrayLike, t: ArrayLike) -> Any:
        x, t = self._arguments(x, t)
        result = self._field(self._temperature, x, t)
        if t.all():
            return result
        return np.where((x == 0) & (t == 0), self._edge_temperatures[0], result)[()]

    def density(self, x: ArrayLike, t: ArrayLike) -> Any:
        """kg/m³."""
        return self._field(lambda i, _: self._densities[i], *self._arguments(x, t))

    def enthalpy(self, x: ArrayLike, t: ArrayLike) -> Any:
        """J/kg, counted from the material's coldest phase at its transition temperature."""
        return self._field(
            lambda i, depth: enthalpy(
                self.problem.material, self._indices[i], self._temperature(i, depth)
            ),
            *self._arguments(x, t),
        )

    def velocity(self, x: ArrayLike, t: ArrayLike) -> Any:
        """m/s, positive away from the wall."""
        speeds = layer_velocities(self._densities, self._masses[1:])
        return self._fading(lambda i, _: speeds[i], x, t)

    def heat_flux(self, x: ArrayLike, t: ArrayLike) -> Any:
        """−κ ∂T/∂x in W/m², positive away from the wall."""

        def flux(i: int, depth: Array) -> Array:
            layer, mass = self._layers[i], self._masses[i]
            fall = np.exp(-depth * (2 * mass / layer.scale + depth))
            return self._sign * entering_flux(layer, mass, self._widths[i]) * fall

        return self._fading(flux, x, t)

    def pressure(self, x: ArrayLike, t: ArrayLike, length: float = 1.0) -> Any:
        """Pa above the pressure at an open end at x = `length`, which is 1 m in the paper."""
        length = positive("length", length)

        def profile(x: Array, t: float) -> Any:
            edges = np.array([0.0, *self.fronts(t), length])
            if max(edges[-2], x.max()) > length:
                raise InputError(
                    f"pressure is counted from an open end at length = {length:g} m, but a point "
                    f"or a front is at {max(edges[-2], x.max()):g} m: give a greater length"
                )
            if t == 0:
                return 0.0
            rates = self._masses[1:] / math.sqrt(t)
            return pressure_at(x, edges, self._densities, rates, -rates / (2 * t))

        return self._time_by_time(profile, x, t)

    def _temperature(self, i: int, depth: Array) -> Array:
        scale = self._layers[i].scale
        start, width = self._masses[i] / scale, self._widths[i] / scale
        if width == math.inf:
            return self._edge_temperatures[-1] + self._drops[i] * tail(start, depth)
        return self._edge_temperatures[i] - self._drops[i] * share(start, depth, width)

    def _field(self, in_layer: Callable[[int, Array], Any], x: Array, t: Array) -> Any:
        """Evaluate `in_layer(i, depth)`, where depth is the η counted from layer i's near edge."""
        result = np.empty(np.broadcast_shapes(x.shape, t.shape))
        blocks: Any = np.nditer(  # blocks that fit the processor's cache are twice as fast
            [x, np.sqrt(t), result],
            flags=["external_loop", "buffered", "zerosize_ok"],
            op_flags=[["readonly"], ["readonly"], ["writeonly"]],
            buffersize=2**14,
        )
        with blocks:
            for points, root, out in blocks:
                remaining = np.ones(len(out), dtype=bool)
                for i in reversed(range(len(self._phases))):
                    beyond = points - self._edges[i] * root
                    inside = remaining & (beyond >= 0)
                    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
                        beyond /= 2 * math.sqrt(self._phases[i].diffusivity) * root
                    out[inside] = in_layer(i, np.fmin(beyond[inside], _FAR))
                    remaining ^= inside
                    if not remaining.any():
                        break
        return result[()]

    def _fading(self, in_layer: Callable[[int, Array], Any], x: ArrayLike, t: ArrayLike) -> Any:
        """A field that falls as 1/√t."""
        x, t = self._arguments(x, t)
        return self._field(in_layer, x, t) / np.where(t > 0, np.sqrt(t), np.inf)

    def _tables(self) -> Tables:
        names = self.phases()
        layers: list[Sequence[object]] = [("layer", "from (K)", "to (K)", "Stefan number")]
        numbers = [f"{number:.6g}" for number in self.stefan_numbers] or ["none"]
        layers += zip(names, self._edge_temperatures, self._edge_temperatures[1:], numbers)
        title = f"Exact solution for {self.problem.material.name}"
        if len(names) == 1:
            return [(f"{title}: plain conduction, no front", layers)]
        fronts: list[Sequence[object]] = [("front", "position at 1 s (m)", "s / (2√(αt))")]
        for i in range(1, len(names)):
            symbol = {1: "β = ", 2: "λ = "}.get(len(names) - i, "")
            coefficient = f"{symbol}{self._coefficient(i):.12g}"
            fronts.append((f"{names[i - 1]} | {names[i]}", f"{self._edges[i]:.12g}", coefficient))
        return [(title, layers), ("Fronts, which grow as √t", fronts)]
