"""Plane layers of any material: ranges, and properties that vary with temperature.

With m = 2μ√t and the heat flux Q/√t, the heat equation is dμ = −ρκ dT/(2Q) and dQ = μ dh.
Take the temperature as the coordinate, and integrate each from the end at which it vanishes:

    μ(T) = ∫ ρκ/(2Q) dT from the wall,    Q(T) = ∫ μ dh from the undisturbed body.

A sharp front is a jump in h. Every term is positive, so no digits are lost, and the pair can be
iterated: Q gives μ, which gives a new Q. Signs are left out, so cooling is the same as heating.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from stefan_lib.model.arrays import Array
from stefan_lib.model.errors import SolverError
from stefan_lib.model.materials import Material
from stefan_lib.solvers.exact import panels
from stefan_lib.solvers.exact.constant import constant_layer
from stefan_lib.solvers.exact.layers import Layer
from stefan_lib.solvers.exact.roots import falling_root
from stefan_lib.solvers.exact.stages import Stage, feeds_front

# A layer's last sliver of temperature counts as a jump in h, so that an endless one has an end.
_SLIVER = 1e-20
_MOST_CHANGE = 1.5  # the factor by which a property or h − h_body may change across a panel
_NARROWEST = 1e-12  # of its place: round-off would blur the nodes of a narrower panel
_SETTLED = 1e-13  # in ln Q, which is the round-off of the quadratures
_MOST_ITERATIONS = 300  # about ten times what it takes, at a third of the error each
_AT_THE_EDGE = 1e-9  # relative: a point this far past a layer's `reach` is there by round-off


@dataclass(frozen=True)
class VaryingLayer(Layer):
    """A plane layer whose fields are tabulated up to `reach`, and uniform beyond it."""

    reach: float
    excess: panels.Interpolant  # |T − far_temperature|
    flux: panels.Interpolant  # |Q|
    velocity: panels.Interpolant
    mass: panels.Interpolant  # μ, less what the far edge's density would put within that distance

    def temperature_at(self, distance: Array) -> Any:
        excess = np.where(distance < self.reach, self.excess(distance), 0.0)
        temperature = self.far_temperature + np.copysign(excess, self.drop)
        low, high = sorted([self.near_temperature, self.far_temperature])
        temperature = np.clip(temperature, low, high)
        return np.where(distance == 0, self.near_temperature, temperature)

    def heat_flux_at(self, distance: Array) -> Any:
        is_spent = distance > self.reach + _AT_THE_EDGE * (self.edge + self.reach)
        return np.where(is_spent, 0.0, np.copysign(self.flux(distance), self.drop))

    def velocity_at(self, distance: Array) -> Any:
        return self.velocity(distance)

    def pressure_at(self, distance: Array) -> Any:
        mu = self.mass(distance) + self.zone.density(self.far_temperature) * distance / 2
        return mu * self.velocity(distance)

    def resolving_distances(self) -> Array:
        return np.append(self.excess.starts, self.reach)


class _Mesh(NamedTuple):
    """Panels in temperature, from the wall outward."""

    widths: Array
    jumps: Array  # in h, at the far end of each panel
    excess: Array  # |T − far_temperature| at the nodes,
    density: Array  # and the properties there
    conductivity: Array
    capacity: Array


class _Solved(NamedTuple):
    """One stage, solved."""

    mesh: _Mesh
    flux: Array  # Q at the nodes

    @property
    def slope(self) -> Array:
        """|dμ/dT|."""
        return self.mesh.density * self.mesh.conductivity / (2 * self.flux)

    @property
    def width(self) -> float:
        """In μ."""
        return float(panels.across(self.mesh.widths, self.slope).sum())


def varying_layers(material: Material, stages: list[Stage]) -> list[Layer]:
    """Solve a plane problem of any material."""
    if feeds_front(stages):
        profiles, widths = _metastable(stages)
    else:
        profiles, _ = _picard(_meshes(stages))
        widths = [profile.width for profile in profiles[: len(stages) - 1]]

    layers: list[Layer] = []
    unplaced, edge, start, velocity = iter(profiles), 0.0, 0.0, 0.0
    density = stages[0].zone.density(stages[0].near_temperature)
    for stage, width in zip(stages, [*widths, math.inf]):
        behind, density = density, stage.zone.density(stage.near_temperature)
        velocity += float(start * (1 / behind - 1 / density))
        if stage.drop:
            profile = next(unplaced)
            layers.append(_tabulated(stage, profile, edge, start, width, velocity))
            swelling = (1 / profile.mesh.density - 1 / density) * profile.slope
            velocity += float(panels.across(profile.mesh.widths, swelling).sum())
        else:
            layers.append(constant_layer(material, stage, edge, start, width, velocity))
        edge, start = edge + layers[-1].thickness, start + width
    return layers


def _meshes(stages: Sequence[Stage], last_jump: bool = True) -> list[_Mesh]:
    """A mesh for each stage that has a drop. Without `last_jump`, the last front is left out."""
    meshes: list[_Mesh] = []
    beyond = 0.0  # the change in h from there to the end
    for stage in reversed(stages):
        if stage.drop:
            jump = abs(stage.latent_heat) if meshes or last_jump else 0.0
            mesh = _mesh(stage, jump, beyond)
            beyond += panels.across(mesh.widths, mesh.capacity).sum() + jump
            meshes.insert(0, mesh)
    return meshes


def _mesh(stage: Stage, jump: float, beyond: float) -> _Mesh:
    """Halve panels until nothing changes by much across any of them.

    Q changes by a smaller factor than h − h_body does, so the mesh needs no solution to go by.
    """
    zone, far, span = stage.zone, stage.far_temperature, abs(stage.drop)
    sign = math.copysign(1.0, stage.drop)
    knots = sign * (np.array(zone.knots) - far)
    sliver = _SLIVER * span
    if beyond + jump > 0:  # it must also be small beside all that lies beyond
        sliver = min(sliver, _SLIVER * (beyond + jump) / zone.capacity(far))
    edges = np.union1d([sliver, span], knots[(sliver < knots) & (knots < span)])
    jump += sliver * zone.capacity(far)
    while True:
        widths, excess = np.diff(edges), panels.nodes(edges)
        temperature = far + sign * excess
        density, conductivity, capacity = np.broadcast_arrays(
            zone.density(temperature), zone.conductivity(temperature), zone.capacity(temperature)
        )
        enthalpy = beyond + jump + panels.from_start(widths, capacity)
        values = np.array([density, conductivity, capacity, enthalpy])
        is_coarse = (values.max(axis=2) > _MOST_CHANGE * values.min(axis=2)).any(axis=0)
        is_coarse &= widths > _NARROWEST * edges[1:]
        if not is_coarse.any():
            break
        edges = np.union1d(edges, (edges[:-1] + widths / 2)[is_coarse])
    jumps = np.append(jump, np.zeros(len(widths) - 1))
    return _Mesh(*map(np.flip, (widths, jumps, excess, density, conductivity, capacity)))


def _picard(
    meshes: Sequence[_Mesh], start: float = 0.0, leaving: float = 0.0
) -> tuple[list[_Solved], float]:
    """The profiles from μ = `start` to an end at which Q = `leaving`, and the Q that enters them.

    Too large a Q gives too small a one in return, by no more than the same factor. So a weighted
    geometric mean of the two has at most a third of the error, once that is small.
    """
    if not meshes:
        return [], leaving
    mesh = _Mesh(*map(np.concatenate, zip(*meshes)))
    flux = np.ones_like(mesh.excess)
    for _ in range(_MOST_ITERATIONS):
        slope = _Solved(mesh, flux).slope
        mu = start + panels.from_start(mesh.widths, slope)
        latent = mesh.jumps * (start + np.cumsum(panels.across(mesh.widths, slope)))
        latent_beyond = np.cumsum(latent[::-1])[::-1]
        needed = leaving + latent_beyond[:, None] + panels.to_end(mesh.widths, mu * mesh.capacity)
        error = np.log(needed / flux)
        flux *= np.exp(2 / 3 * error)
        if np.abs(error).max() < _SETTLED:
            entering = leaving + latent.sum() + panels.across(mesh.widths, mu * mesh.capacity).sum()
            fluxes = np.split(flux, np.cumsum([len(part.widths) for part in meshes]))
            return list(map(_Solved, meshes, fluxes)), float(entering)
    raise SolverError(
        "the heat balance cannot be met in double precision: check the units of the material's "
        "properties"
    )


def _metastable(stages: list[Stage]) -> tuple[list[_Solved], list[float]]:
    """The profiles, and the widths in μ, when heat reaches the outermost front from both sides."""
    inner, body = _meshes(stages[:-1], last_jump=False), _meshes(stages[-1:])
    latent_heat = abs(stages[-2].latent_heat)

    def surplus(front: float, arriving: float = 0.0) -> float:
        return (arriving + _picard(body, start=front)[1]) / (latent_heat * front) - 1

    def shortfall(arriving: float) -> float:
        profiles, _ = _picard(inner, leaving=arriving)
        return -surplus(sum(profile.width for profile in profiles), arriving)

    phase = stages[-1].zone.cold.at(stages[-1].near_temperature)
    unaided = falling_root(surplus, phase.density * math.sqrt(phase.diffusivity))
    if inner and shortfall(0.0) > 0:
        profiles, _ = _picard(inner, leaving=falling_root(shortfall, latent_heat * unaided))
        widths = [profile.width for profile in profiles]
    else:  # the front outruns the heat from the wall, if any comes
        profiles, _ = _picard(inner)
        widths = [profile.width for profile in profiles[:-1]]
        widths.append(unaided - sum(widths))
    return profiles + _picard(body, start=sum(widths))[0], widths


def _tabulated(
    stage: Stage, profile: _Solved, edge: float, start: float, width: float, velocity: float
) -> VaryingLayer:
    """A layer with its fields against x, where dx = 2 dμ/ρ and the velocity is x/2 − μ/ρ."""
    mesh, slope, zone = profile.mesh, profile.slope, stage.zone
    far_density = zone.density(stage.far_temperature)
    stretch = 2 * slope / mesh.density  # |dx/dT|
    sizes, offsets = panels.across(mesh.widths, stretch), panels.within(mesh.widths, stretch)
    reach = float(sizes.sum())

    mu = start + panels.from_start(mesh.widths, slope)
    swelling = 1 / mesh.density - 1 / zone.density(stage.near_temperature)
    velocities = velocity + panels.from_start(mesh.widths, swelling * slope) - mu * swelling
    mass = start + panels.from_start(mesh.widths, (1 - far_density / mesh.density) * slope)
    return VaryingLayer(
        **vars(stage),
        edge=edge,
        thickness=reach + float(2 * (width - profile.width) / far_density),
        reach=reach,
        excess=panels.Interpolant(sizes, mesh.excess, offsets),
        flux=panels.Interpolant(sizes, profile.flux, offsets),
        velocity=panels.Interpolant(sizes, velocities, offsets),
        mass=panels.Interpolant(sizes, mass, offsets),
    )
