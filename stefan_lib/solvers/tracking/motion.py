"""The equations of motion of a fixed sequence of layers, and their exact Jacobian.

In the mass coordinate each layer obeys C ∂T/∂t = ρκ ∂²T/∂m². Its nodes keep their shares of its
mass M, so they drift at a rate w that is linear between its fronts. Galerkin's method with
Lobatto quadrature gives, for each node,

    C M weight dT/dt = w (A T) − (S T)/M + the heat that enters there from outside the layer.

At a front dT/dt = 0, which tells the heat that each side gives it: the Stefan condition follows
with no one-sided derivative, and energy is conserved exactly.

The state is all the nodal values, then the layers' masses, then the heat let in.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from stefan_lib.model.materials import Material
from stefan_lib.solvers.flow import Array
from stefan_lib.solvers.tracking.layers import SLOPE, WEIGHTS, Layer
from stefan_lib.solvers.tracking.stretches import Face

_ADVECTION = WEIGHTS[:, None] * SLOPE
_STIFFNESS = SLOPE.T @ _ADVECTION


class Layout:
    """How layers and a state vector map to each other. Time counts from `since` in the faces'."""

    def __init__(
        self, material: Material, layers: Sequence[Layer], faces: Sequence[Face], since: float
    ) -> None:
        self.material, self.layers, self.faces, self.since = material, layers, faces, since
        self.starts = np.cumsum([0, *(len(layer.values) for layer in layers)])
        self.nodes = int(self.starts[-1])
        self.masses = slice(self.nodes, -1)
        self.capacity = np.concatenate(
            [material.phases[layer.phase].specific_heat * layer.weights for layer in layers]
        )
        # Each face, with its node and its layer.
        self.ends = [(faces[0], 0, 0), (faces[1], self.nodes - 1, len(layers) - 1)]
        self.start = np.concatenate(
            [*(layer.values for layer in layers), [layer.mass for layer in layers], [0.0]]
        )

    def values(self, time: float, state: Array) -> Array:
        values = state[: self.nodes].copy()
        for face, node, k in self.ends:
            if face.held:
                values[node] = face.held(self.since + time) - self.layers[k].base
        return values

    def unpack(self, time: float, state: Array) -> list[Layer]:
        values = self.values(time, state)
        return [
            replace(layer, values=values[first:last], mass=mass)
            for layer, (first, last), mass in zip(
                self.layers, pairwise(self.starts), state[self.masses].tolist()
            )
        ]

    def heat(self, time: float, state: Array) -> float:
        """The heat let in since time 0: what the state holds, and what warmed held nodes."""
        total = state[-1]
        for sign, values, masses in (
            (1, self.values(time, state), state[self.masses]),
            (-1, self.start, self.start[self.masses]),
        ):
            for face, node, k in self.ends:
                if face.held:
                    total += sign * self.capacity[node] * masses[k] * values[node]
        return float(total)


class Motion:
    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        material, layers, n, count = (
            layout.material,
            layout.layers,
            layout.nodes,
            len(layout.layers),
        )
        self.owner = np.repeat(np.arange(count), np.diff(layout.starts))
        self.first = layout.starts[self.owner]
        self.A, self.S = np.zeros((2, n, n))
        drift = np.zeros((n, count + 1))  # w at each node, from the rates at the layers' edges
        for k, (layer, first) in enumerate(zip(layers, layout.starts)):
            phase = material.phases[layer.phase]
            for element, width in zip((first + layer.index).tolist(), layer.widths):
                block = (slice(element[0], element[-1] + 1),) * 2
                self.A[block] += phase.specific_heat * _ADVECTION
                self.S[block] += phase.density * phase.conductivity / width * _STIFFNESS
            drift[self.owner == k, k : k + 2] = np.column_stack([1 - layer.shares, layer.shares])
        self.drift = drift[:, 1:-1].copy()
        self.growth = np.diff(np.eye(count + 1), axis=0)[:, 1:-1]  # dM/dt, from the same rates
        self.beyond = layout.starts[1:-1]  # the node on each side of each front
        self.behind = self.beyond - 1
        self.enthalpy_jump = np.array(
            [
                (a.phase - b.phase) * material.transitions[min(a.phase, b.phase)].latent_heat
                for a, b in pairwise(layers)
            ]
        )
        self.held = [(node, k) for face, node, k in layout.ends if face.held]
        self.mobility = 1 / layout.capacity
        self.mobility[[*self.behind, *self.beyond, *(node for node, _ in self.held)]] = 0.0

    def _terms(self, time: float, state: Array) -> tuple[Array, ...]:
        values, mass = self.layout.values(time, state), state[self.layout.masses][self.owner]
        rises = values - values[self.first]  # so that a uniform layer conducts exactly nothing
        carried, conducted = self.A @ rises, self.S @ rises / mass
        resistance = carried[self.behind] + carried[self.beyond] - self.enthalpy_jump
        rates = (conducted[self.behind] + conducted[self.beyond]) / resistance
        return values, mass, carried, conducted, resistance, rates

    def __call__(self, time: float, state: Array) -> Array:
        layout = self.layout
        if state[layout.masses].min() <= 0:  # makes the integrator try a shorter step
            return np.full(len(state), np.nan)
        values, mass, carried, conducted, _, rates = self._terms(time, state)
        gain, growth, heat = (self.drift @ rates) * carried - conducted, self.growth @ rates, 0.0
        for face, node, k in layout.ends:
            if face.held:
                heat -= gain[node] + layout.capacity[node] * growth[k] * values[node]
            else:
                flux = face.flux(layout.since + time, layout.layers[k].base, values[node])
                gain[node] += flux
                heat += flux
        return np.concatenate([gain * self.mobility / mass, growth, [heat]])

    def jacobian(self, time: float, state: Array) -> Array:
        """Each d_name below has a row for each entry of name, and a column for each of state."""
        layout, n = self.layout, self.layout.nodes
        values, mass, carried, conducted, resistance, rates = self._terms(time, state)
        own_mass = (np.arange(n), n + self.owner)
        d_carried, d_conducted = np.zeros((2, n, len(state)))
        d_carried[:, :n], d_conducted[:, :n] = self.A, self.S / mass[:, None]
        d_conducted[own_mass] = -conducted / mass
        d_rates = d_conducted[self.behind] + d_conducted[self.beyond]
        d_rates -= rates[:, None] * (d_carried[self.behind] + d_carried[self.beyond])
        d_rates /= resistance[:, None]
        d_gain = (self.drift @ rates)[:, None] * d_carried - d_conducted
        d_gain += (carried[:, None] * self.drift) @ d_rates
        d_growth, d_heat = self.growth @ d_rates, np.zeros(len(state))
        for face, node, k in layout.ends:
            if face.held:
                d_heat -= d_gain[node] + layout.capacity[node] * values[node] * d_growth[k]
            else:
                d_gain[node, node] -= face.h(layout.since + time)
                d_heat[node] -= face.h(layout.since + time)
        result = np.vstack([d_gain * (self.mobility / mass)[:, None], d_growth, d_heat])
        result[own_mass] -= self(time, state)[:n] / mass
        result[:, [node for node, _ in self.held]] = 0.0
        return result
