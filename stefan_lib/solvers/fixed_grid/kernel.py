"""The time loop of the paper's sharp-interface method, compiled by numba.

All of it is in one file, because numba's cache does not notice edits in others.

Lengths are counted in cells and times in steps, so cell i has its centre at i + ½ and a speed is
a Courant number. Temperatures are counted from the initial one. The two cells beside a front
each look only into their own phase, so every layer of cells is a linear system of its own.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stefan_lib.model.arrays import Array
from stefan_lib.solvers.compiling import compiled

Triple = tuple[float, float, float]

STENCIL = 3  # cells that a layer needs
NEGLIGIBLE = 1e-15  # of the temperature range: beyond the last such cell there is no work to do
SPENT = 1e-18  # a power of g that changes no digit of what it is added to
UNFELT = -200  # the logarithm of one that is taken for 0, well before it would underflow


class Setup(NamedTuple):
    """What never changes. Arrays run over the layers or the fronts, from the wall outward."""

    half_fourier: Array  # r = α Δt / (2 Δx²)
    decay: Array  # g, the root below 1 of r g² − (1 + 2r) g + r = 0
    conductance: Array  # κ Δt / Δx²
    density: Array
    edge_temperature: Array  # at the wall, each front, and the far end
    enthalpy_jump: Array  # of the phase behind each front over the phase beyond it
    trapezoidal: bool  # fronts look a whole step ahead and take their mean speed; else half a step
    in_phase: bool  # convection never reads a cell across a front


class State(NamedTuple):
    """What a step changes. The cells' arrays have two ghosts at each end: cell i is at i + 2."""

    temperature: Array
    old_temperature: Array
    velocity: Array
    old_velocity: Array
    speeds: Array
    fronts: Array  # a row for each time level


@compiled
def value_weights(gap: float) -> Triple:
    """Weights of the three nearest cells in the value at a front, `gap` from the nearest."""
    return (gap + 1) * (gap + 2) / 2, -gap * (gap + 2), gap * (gap + 1) / 2


@compiled
def slope_weights(gap: float) -> Triple:
    """Their weights in the slope there, in the direction from the cells toward the front."""
    return gap + 1.5, -2 * gap - 2, gap + 0.5


@compiled
def weighted(weights: Triple, values: Array, first: int, stride: int) -> float:
    """The weighted sum of three cells from `first`: outward for a stride of 1, inward for −1."""
    a, b, c = weights
    return a * values[first] + b * values[first + stride] + c * values[first + 2 * stride]


@compiled
def cui(upwind: float, centre: float, downwind: float) -> float:
    """The CUI-limited face value, multiplied out so that it needs no division."""
    part, whole = centre - upwind, downwind - upwind
    size = min(3 * abs(part), 5 / 6 * abs(part) + 1 / 3 * abs(whole), abs(whole))
    monotone = (part * whole > 0) & (abs(part) <= abs(whole))  # `and` would branch
    return upwind + np.copysign(size, whole) if monotone else centre


@compiled
def subtract_convection(rhs: Array, half: Array, speed: Array, faces: Array) -> None:
    """Take u (T_right − T_left) from `rhs`. `half` has two more cells at each end, `speed` one."""
    for i in range(len(rhs) + 1):
        a, b, c, d = half[i], half[i + 1], half[i + 2], half[i + 3]
        forward = speed[i] + speed[i + 1] >= 0
        faces[i] = cui(a if forward else d, b if forward else c, c if forward else b)
    for i in range(len(rhs)):
        rhs[i] -= speed[i + 1] * (faces[i + 1] - faces[i])


@compiled
def solve_layer(
    out: Array, rhs: Array, r: float, g: float, left: Triple, right: Triple, work: Array
) -> None:
    """Solve −r T[i−1] + (1 + 2r) T[i] − r T[i+1] = rhs[i], but for the first and last rows.

    Those weigh the three nearest cells by `left` and `right`. The interior operator factors into
    two sweeps with the one constant g. They give a solution of the interior rows, and so does any
    added multiple of gⁱ or g⁻ⁱ: the two multiples that satisfy the end rows finish the job.
    """
    n = len(out)
    carried = work[0] = 0.0
    for i in range(1, n - 1):
        carried = work[i] = g / r * rhs[i] + g * carried
    work[n - 1] = g * carried
    carried = 0.0
    for i in range(n - 1, -1, -1):
        carried = out[i] = work[i] + g * carried

    across = g ** (n - 3) if (n - 3) * np.log(g) > UNFELT else 0.0  # from one end to the other
    own_left = left[0] + g * (left[1] + g * left[2])
    own_right = right[0] + g * (right[1] + g * right[2])
    far_left = across * (left[2] + g * (left[1] + g * left[0]))
    far_right = across * (right[2] + g * (right[1] + g * right[0]))
    miss_left = rhs[0] - weighted(left, out, 0, 1)
    miss_right = rhs[n - 1] - weighted(right, out, n - 1, -1)
    determinant = own_left * own_right - far_left * far_right
    from_left = (miss_left * own_right - miss_right * far_left) / determinant
    from_right = (miss_right * own_left - miss_left * far_right) / determinant
    power = 1.0
    for i in range(n):
        out[i] += from_left * power
        out[n - 1 - i] += from_right * power
        power *= g
        if power < SPENT:
            break


@compiled
def layer_rhs(
    setup: Setup, state: State, k: int, lo: int, hi: int, rhs: Array, work: Array
) -> None:
    """The known side of Crank–Nicolson for layer k, which holds cells lo to hi − 1."""
    now, old = state.temperature[lo:], state.old_temperature[lo:]
    r, n = setup.half_fourier[k], hi - lo
    for i in range(n):
        rhs[i] = now[i + 2] + r * (now[i + 1] - 2 * now[i + 2] + now[i + 3])
    if k == 0:  # the phase at the wall is at rest
        return
    half, speed = work[0], work[1]
    velocity, old_velocity = state.velocity[lo + 1 :], state.old_velocity[lo + 1 :]
    for i in range(n + 4):
        half[i] = 1.5 * now[i] - 0.5 * old[i]
    for i in range(n + 2):
        speed[i] = 1.5 * velocity[i] - 0.5 * old_velocity[i]
    if setup.in_phase:  # the cell across each front, extrapolated from this side
        half[1] = weighted(value_weights(1.0), half, 2, 1)
        if k < len(state.speeds):
            half[n + 2] = weighted(value_weights(1.0), half, n + 1, -1)
    subtract_convection(rhs, half, speed, work[2])


@compiled
def place(fronts: Array, starts: NDArray[np.int64], cells: int) -> bool:
    """Find each layer's first cell; False if a layer has too few."""
    for k in range(len(fronts)):
        if not 0 <= fronts[k] <= cells:  # NaN fails this too
            return False
        starts[k + 1] = np.ceil(fronts[k] - 0.5)
    for k in range(len(fronts)):
        if starts[k + 1] - starts[k] < STENCIL:
            return False
    return cells - starts[len(fronts)] >= STENCIL


@compiled
def advance(setup: Setup, state: State, first: int, last: int) -> int:
    """Step from time level `first` to `last`, and return the level that was reached."""
    T, edge, speeds = state.temperature, setup.edge_temperature, state.speeds
    cells, count = len(T) - 4, len(speeds)
    new, rhs, work = np.zeros(cells), np.zeros(cells), np.zeros((3, cells + 4))
    ahead, starts = np.zeros(count), np.zeros(count + 2, np.int64)
    flow = np.zeros(count + 1)
    faint = NEGLIGIBLE * np.abs(edge).max()
    margin = STENCIL + int(min(np.log(NEGLIGIBLE) / np.log(setup.decay[-1]), cells))
    lead = 1.0 if setup.trapezoidal else 0.5
    end = cells

    for level in range(first, last):
        # 1. Predict the fronts, and find the cells that the heat can reach in this step.
        for k in range(count):
            ahead[k] = state.fronts[level, k] + lead * speeds[k]
        if not place(ahead, starts, cells):
            return level
        while end > starts[count] + STENCIL and abs(T[end + 1]) <= faint:
            end -= 1
        end = min(end + margin, cells)
        starts[-1] = end

        # 2. Solve for the temperature, layer by layer.
        T[1] = 2 * edge[0] - T[2]  # the ghosts mirror the wall and the far end
        T[cells + 2], T[cells + 3] = -T[cells + 1], -T[cells]
        for k in range(count + 1):
            lo, hi, r = starts[k], starts[k + 1], setup.half_fourier[k]
            known = rhs[lo:hi]
            layer_rhs(setup, state, k, lo, hi, known, work)
            left = right = (1 + 3 * r, -r, 0.0)  # an end of the grid, with its mirrored ghost
            if k == 0:
                known[0] += 2 * r * edge[0]
            else:
                left = value_weights(lo + 0.5 - ahead[k - 1])
                known[0] = edge[k]
            if k < count:
                right = value_weights(ahead[k] - hi + 0.5)
                known[-1] = edge[k + 1]
            solve_layer(new[lo:hi], known, r, setup.decay[k], left, right, work[0])
        for i in range(end + 4):
            state.old_temperature[i] = T[i]
            state.old_velocity[i] = state.velocity[i]
        for i in range(end):
            T[i + 2] = new[i]

        # 3. The Stefan conditions give new speeds, with which the fronts advance.
        for k in range(count):
            i = starts[k + 1]
            behind = weighted(slope_weights(ahead[k] - i + 0.5), new, i - 1, -1)
            beyond = -weighted(slope_weights(i + 0.5 - ahead[k]), new, i, 1)
            heat = setup.conductance[k + 1] * beyond - setup.conductance[k] * behind
            mass = heat / setup.enthalpy_jump[k]
            speed = flow[k] + mass / setup.density[k]
            flow[k + 1] = speed - mass / setup.density[k + 1]
            moved = (speeds[k] + speed) / 2 if setup.trapezoidal else speed
            state.fronts[level + 1, k] = state.fronts[level, k] + moved
            speeds[k] = speed

        # 4. Each cell takes the velocity of the phase that now holds it.
        if not place(state.fronts[level + 1], starts, cells):
            return level
        for k in range(count):
            state.velocity[starts[k] + 2 : starts[k + 1] + 2] = flow[k]
        state.velocity[starts[count] + 2 : end + 4] = flow[count]  # with the two cells past the end
    return last
