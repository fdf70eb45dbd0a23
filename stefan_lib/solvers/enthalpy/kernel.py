"""The time steps of the enthalpy method, compiled by numba.

A cell of mass m gains what flows in and loses what flows out, and the flow between two neighbours
is the drop in φ = ∫ρκ dT over a resistance, R = Δm/A²:

    m[i] dh[i]/dt = flow[i − 1] − flow[i],        flow[i] = (φ[i] − φ[i + 1]) / R[i].

The nodes are the wall, the cells and the back. The unknown u of a cell is its enthalpy, and that of
a face is its temperature. The material enters as φ(u), which is made of straight pieces, and the
geometry as the area A alone. All of this is in one file, because numba's cache does not notice
edits in others.
"""

import math
from typing import NamedTuple

import numpy as np

from stefan_lib.model.arrays import Array
from stefan_lib.solvers.compiling import compiled
from stefan_lib.solvers.enthalpy.body import Body, Levels, State
from stefan_lib.solvers.enthalpy.kirchhoff import Indices, KirchhoffTable
from stefan_lib.solvers.enthalpy.steps import EMITTANCE, GAIN, HELD, TRANSFER, Steps

GAMMA = 1 - math.sqrt(0.5)  # of Alexander's two-stage method, which is L-stable and of second order
SUBSTEPS = 4  # of implicit Euler, in place of a step in which the layers change
KINK = 1.5  # slopes that differ by more than this factor: under 2, Newton's method cannot overshoot
SETTLED = 1e-6  # a relative change of an area or a radiating temperature that ends the iteration
OVERSHOOT = 1e-3  # of the range of temperatures: a lesser new extreme is within the step's error
ATTEMPTS = 30  # whole corrections in which the areas may settle
TURNS = 8  # that a node may make at knots, before it is taken to be going round in circles
CORRECTIONS, FOR_EACH_KINK = 1000, 200  # in a step: far more than any needs that has a solution
NOISE = 1e10  # times the table's slack: the largest correction that may be put down to round-off


class Links(NamedTuple):
    """What lies between each node and the next."""

    resistance: Array
    volume: Array  # within that place
    moving: bool  # whether the areas change with the volumes


@compiled
def piece_at(table: KirchhoffTable, piece: int, u: float) -> int:
    """The piece that holds `u`, looking outward from the one that held it last."""
    while u > table.high[piece]:
        piece += 1
    while u < table.low[piece]:
        piece -= 1
    return piece


@compiled
def share_to_kink(table: KirchhoffTable, piece: int, u: float, target: float) -> float:
    """The share of the way from `u` to `target` that ends just past the first kink, or else 1."""
    slope = table.slope[piece]
    while not table.low[piece] <= target <= table.high[piece]:
        if target > u:
            edge, piece = table.high[piece] + table.slack[piece], piece + 1
        else:
            edge, piece = table.low[piece] - table.slack[piece], piece - 1
        if table.slope[piece] > KINK * slope or slope > KINK * table.slope[piece]:
            return min((edge - u) / (target - u), 1.0) if (edge > u) == (target > u) else 0.0
    return 1.0


@compiled
def exchange(face: Array, temperature: float, kelvin: float, slope: float) -> tuple[float, float]:
    """The flux into a face that is not held, and how fast it falls as the face's φ rises."""
    _, gain, h, emittance = face
    absolute = temperature + kelvin
    radiative = emittance * abs(absolute) ** 3
    flux = gain - h * temperature - radiative * absolute
    return flux, (h + 4 * radiative) / slope


@compiled
def measure(body: Body, state: State, volume: Array, resistance: Array) -> None:
    """Fill in the volume within each edge of a cell, and the resistance across that edge."""
    table, mass = body.table, body.mass
    volume[0] = body.hollow
    for i in range(1, len(volume)):
        k = state.piece[i]
        volume[i] = volume[i - 1] + mass[i] * (table.v[k] + table.dv[k] * (state.u[i] - table.u[k]))
    for i in range(len(volume)):
        within = volume[i] if volume[i] > 0 else volume[1] / 4  # the centre has no area
        resistance[i] = (mass[i] + mass[i + 1]) / (2 * area(body.dimensions, within) ** 2)


@compiled
def area(dimensions: int, volume: float) -> float:
    """Of the surface that encloses `volume`."""
    if dimensions == 2:
        return math.sqrt(4 * math.pi * volume)
    if dimensions == 3:
        return np.cbrt(36 * math.pi * volume**2)
    return 1.0


@compiled
def solve_linear(
    body: Body, state: State, before: Array, dt: float, faces: Array, links: Links, aim: State
) -> None:
    """Put in `aim` the end of the step, were φ(u) the straight line of each node's present piece.

    This is the Thomas algorithm, on a ladder of resistors. It works with the flows, so that no heat
    is lost, not even to the round-off of a tiny cell's φ. In a plane, ignore what is `moving`.
    """
    table, mass, (u, piece, flow) = body.table, body.mass, state
    (resistance, volume, moving), back = links, len(u) - 1
    power = 2 - 2 / body.dimensions  # A² grows as this power of the volume within
    warming = dt / mass  # of a cell's enthalpy, for each watt that it keeps
    work = np.zeros((6, back + 1))
    phi, nortons, compliance = work[0], work[1], work[2]
    widenings, swelling, swollen = work[3], work[4], work[5]
    before[0], before[back] = u[0], u[back]  # a face has no memory
    for i in range(back + 1):
        k = piece[i]
        phi[i] = table.phi[k] + table.slope[k] * (before[i] - table.u[k])

    # Inward from the back, replace all that lies beyond a node by its Norton equivalent: a flow of
    # norton + conductance Δφ + widening ΔV, if that node's φ rises by Δφ and the volume by ΔV.
    r = resistance[-1]
    if math.isnan(faces[1, HELD]):
        flux, falls = exchange(faces[1], u[back], body.kelvin, table.slope[piece[back]])
        surface = area(body.dimensions, volume[-1])
        conductance = surface * falls / (1 + r * surface * falls)
        norton = -surface * flux / (1 + r * surface * falls)
    else:
        conductance, norton = 1 / r, 0.0
    norton += conductance * (phi[back - 1] - phi[back])
    widening = conductance * r * power * flow[-1] / volume[-1] if moving else 0.0
    for i in range(back - 1, 0, -1):
        k, r = piece[i], resistance[i - 1]
        rise = table.slope[k] * warming[i]  # the same for its φ
        stiffness = 1 + rise * conductance
        if moving and widening * table.dv[k] > 0:  # Its swelling counts, where that steadies it.
            swelling[i], swollen[i] = table.dv[k] * dt, table.dv[k] * mass[i] * (before[i] - u[i])
            norton, stiffness = norton + widening * swollen[i], stiffness + widening * swelling[i]
        nortons[i], widenings[i], compliance[i] = norton, widening, 1 / stiffness
        series = 1 / (rise + r * stiffness)
        conductance = stiffness * series
        norton = conductance * (phi[i - 1] - phi[i]) + rise * series * norton
        if moving and i > 1:
            own = r * power * flow[i - 1] / volume[i - 1]
            widening = rise * series * widening + conductance * own

    # That gives the flow through the wall. Outward, each cell keeps a part and passes on the rest.
    aim.u[0], aim.u[back], passing = u[0], u[back], norton
    if math.isnan(faces[0, HELD]):
        flux, falls = exchange(faces[0], u[0], body.kelvin, table.slope[piece[0]])
        wall_rise = (body.wall_area * flux - norton) / (conductance + body.wall_area * falls)
        passing = body.wall_area * (flux - falls * wall_rise)
        aim.u[0] += wall_rise / table.slope[piece[0]]
    aim.flow[0], growth = passing, 0.0
    for i in range(1, back):
        if moving:
            nortons[i] += widenings[i] * growth
        kept = (passing - nortons[i]) * compliance[i]
        passing, growth = passing - kept, growth + swollen[i] + swelling[i] * kept
        aim.u[i], aim.flow[i] = before[i] + kept * warming[i], passing
    if math.isnan(faces[1, HELD]):
        last = back - 1
        inside = phi[last] + table.slope[piece[last]] * (aim.u[last] - before[last])
        aim.u[back] += (inside - resistance[last] * passing - phi[back]) / table.slope[piece[back]]


@compiled
def has_settled(body: Body, state: State, faces: Array, links: Links, target: Array) -> bool:
    """Whether going to `target` hardly changes what is curved: radiation, and the areas."""
    for side, node in enumerate((0, -1)):
        change, absolute = target[node] - state.u[node], state.u[node] + body.kelvin
        if faces[side, EMITTANCE] > 0 and abs(change) > SETTLED * abs(absolute):
            return False
    if links.moving:
        growth = 0.0
        for i in range(1, len(target) - 1):
            growth += body.mass[i] * body.table.dv[state.piece[i]] * (target[i] - state.u[i])
            if abs(growth) > SETTLED * links.volume[i]:
                return False
    return True


@compiled
def implicit_euler(body: Body, state: State, before: Array, dt: float, faces: Array) -> bool:
    """Solve m (h − before) = dt (inflow − outflow), from and into `state`. False if that fails.

    This is Newton's method, but each correction is cut short at the first kink that any node meets
    (Katzenelson, 1965). The equations are those for the least value of a convex function, which
    every such correction lowers, so the iteration cannot cycle.
    """
    table, mass, (u, piece, flow) = body.table, body.mass, state
    nodes, attempts = len(u), 0
    links = Links((mass[:-1] + mass[1:]) / 2, np.ones(nodes - 1), body.dimensions > 1)
    aim = State(np.empty(nodes), piece, np.empty(nodes - 1))
    leeway, turns = np.zeros(nodes), np.zeros(nodes, dtype=np.int64)
    for side, node in enumerate((0, -1)):
        held = faces[side, HELD]
        if not math.isnan(held):
            u[node], piece[node] = held, piece_at(table, piece[node], held)

    for _ in range(CORRECTIONS + FOR_EACH_KINK * nodes * len(table.is_range)):
        if links.moving:
            measure(body, state, links.volume, links.resistance)
        solve_linear(body, state, before, dt, faces, links, aim)

        # How far toward the aim can the straight lines be trusted?
        share, stop, straight = 1.0, -1, True
        for i in range(nodes):
            if not table.low[piece[i]] - leeway[i] <= aim.u[i] <= table.high[piece[i]] + leeway[i]:
                if not math.isfinite(aim.u[i]):
                    return False
                straight, own = False, share_to_kink(table, piece[i], u[i], aim.u[i])
                if own < share:
                    share, stop = own, i
        if straight and has_settled(body, state, faces, links, aim.u):
            copy(aim.u, u)
            copy(aim.flow, flow)
            for i in range(nodes):
                if leeway[i] > 0:
                    piece[i] = piece_at(table, piece[i], u[i])
            return True

        # Go that far, and give each node the piece that it has come to.
        for i in range(nodes - 1):
            flow[i] += share * (aim.flow[i] - flow[i])
        for i in range(nodes):
            k, correction = piece[i], aim.u[i] - u[i]
            u[i] += share * correction
            margin = 0.0 if i == stop else leeway[i]
            if not table.low[k] - margin <= u[i] <= table.high[k] + margin:
                piece[i] = piece_at(table, k, u[i])
                if (piece[i] > k) != (turns[i] % 2 == 1):  # It has turned round.
                    turns[i] += 1
                if turns[i] > TURNS and abs(correction) < NOISE * table.slack[k]:
                    # Round-off sends this node to and fro at a knot: let it stay on one side.
                    leeway[i] = min(
                        2 * leeway[i] + table.slack[k], max(leeway[i], 2 * abs(correction))
                    )

        # The proof holds for fixed areas. If they do not settle, leave them as they are.
        if stop < 0:
            attempts += 1
        if attempts > ATTEMPTS or (stop >= 0 and turns[stop] > TURNS):
            links = Links(links.resistance, links.volume, False)
    return False


@compiled
def survey(
    table: KirchhoffTable, u: Array, piece: Indices
) -> tuple[tuple[int, int, int, int], float, float]:
    """A pattern that changes as layers come and go, but not as fronts move; and T's range."""
    codes, crowding, last, coldest, hottest = 0, 0, table.code[piece[0]], u[0], u[0]
    for i in range(len(u)):
        k = piece[i]
        temperature = table.T[k] + table.dT[k] * (u[i] - table.u[k])
        coldest, hottest = min(coldest, temperature), max(hottest, temperature)
        if table.code[k] != last:
            codes, last = codes + abs(table.code[k] - last), table.code[k]
        elif last % 2 == 1:  # two neighbours within one sharp transition
            crowding += 1
    return (table.code[piece[0]], last, codes, crowding), coldest, hottest


@compiled
def between(start: Array, end: Array, share: float) -> Array:
    faces = np.empty((2, 4))
    for side in range(2):
        for j in range(4):
            faces[side, j] = end[side, j] + (1 - share) * (start[side, j] - end[side, j])
    return faces


@compiled
def copy(source: Array, destination: Array) -> None:
    for i in range(len(source)):  # numba compiles this far sooner than `destination[:] = source`
        destination[i] = source[i]


@compiled
def record(levels: Levels, row: int, state: State, time: float, wall: float, back: float) -> None:
    copy(state.u, levels.u[row])
    copy(state.piece, levels.piece[row])
    copy(state.flow, levels.flow[row])
    levels.time[row], levels.heat[row, 0], levels.heat[row, 1] = time, wall, back


@compiled
def march(
    body: Body, state: State, steps: Steps, first: int, last: int, levels: Levels
) -> tuple[int, int]:
    """Take the steps from `first` up to `last`, and fill `levels` with the state after each.

    A step of second order can overshoot, and leave a trace of a phase where there is none. So one
    that follows a jump, changes the layers or overshoots is taken as several of implicit Euler
    instead, which cannot overshoot, and which also time the event. Returns the next step and the
    rows filled; it stops early if an iteration fails.
    """
    u, piece, flow = state
    row, (pattern, low, high) = 0, survey(body.table, u, piece)
    for n in range(first, last):
        start, end, dt = steps.start[n], steps.end[n], steps.times[n + 1] - steps.times[n]
        old_u, old_piece, before = u.copy(), piece.copy(), u.copy()
        if not steps.restart[n]:
            solved = implicit_euler(body, state, before, GAMMA * dt, between(start, end, GAMMA))
            wall, back = (1 - GAMMA) * dt * flow[0], -(1 - GAMMA) * dt * flow[-1]
            for i in range(len(u)):
                before[i] += (1 - GAMMA) / GAMMA * (u[i] - before[i])
            solved = solved and implicit_euler(body, state, before, GAMMA * dt, end)
            new_pattern, coldest, hottest = survey(body.table, u, piece)
            low, high = min(low, u[0], u[-1]), max(high, u[0], u[-1])
            overshoots = max(low - coldest, hottest - high) > OVERSHOOT * (high - low)
            if solved and new_pattern == pattern and not overshoots:
                low, high = coldest, hottest
                wall, back = wall + GAMMA * dt * flow[0], back - GAMMA * dt * flow[-1]
                record(levels, row, state, steps.times[n + 1], wall, back)
                row += 1
                continue
            copy(old_u, u)
            copy(old_piece, piece)
        for part in range(1, SUBSTEPS + 1):
            faces = between(start, end, part / SUBSTEPS)
            for side in range(2):  # A given flux is taken midway, to let in exactly its heat.
                if faces[side, TRANSFER] == 0 and faces[side, EMITTANCE] == 0:
                    faces[side, GAIN] -= (end[side, GAIN] - start[side, GAIN]) / (2 * SUBSTEPS)
            if not implicit_euler(body, state, u.copy(), dt / SUBSTEPS, faces):
                return n, row
            time = steps.times[n + 1] - dt * (1 - part / SUBSTEPS)
            record(levels, row, state, time, flow[0] * dt / SUBSTEPS, -flow[-1] * dt / SUBSTEPS)
            row += 1
        pattern, low, high = survey(body.table, u, piece)
    return last, row
