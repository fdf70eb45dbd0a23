"""The enthalpy method on seeded random problems, far from any that its defaults were chosen on."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import log_uniform

import stefan_lib as sl
from stefan_lib.model.piecewise import Profile
from stefan_lib.solvers.enthalpy.record import Record
from stefan_lib.solvers.enthalpy.start import Start
from stefan_lib.solvers.enthalpy.steps import steps_at
from stefan_lib.solvers.faces import corners, faces_of

pytestmark = pytest.mark.filterwarnings("ignore::stefan_lib.StefanWarning")


def drawn(seed):
    """A problem and its end: any material, face, shape and start, and often at a transition."""
    rng = np.random.default_rng(seed)

    def log(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    def often(chance):
        return rng.random() < chance

    count = rng.integers(2, 5)
    marks = np.cumsum([log(1, 1000) for _ in range(count - 1)]) + 3000

    def prop(low, high):
        value = log(low, high)
        if often(0.1):
            points = np.sort(rng.uniform(marks[0] - 300, marks[-1] + 300, 4))
            return sl.Curve(points, [value * log(0.2, 5) for _ in points])
        return value

    densities = [prop(0.1, 1e4) for _ in range(count)]
    if often(0.2):
        densities[-2:] = 1e4, 0.1
    phases = [
        sl.Phase(f"p{i}", rho, prop(0.01, 400), prop(100, 1e4)) for i, rho in enumerate(densities)
    ]
    steps = [
        sl.Transition(
            mark, 0.0 if often(0.1) else log(1e3, 1e7), log(1e-4, 0.9) if often(0.2) else 0
        )
        for mark in marks
    ]
    material = sl.Material("drawn", phases, steps)
    t_end = log(1e-3, 1e6)

    def temperature():
        mark = float(rng.choice(marks))
        return mark if often(0.3) else mark + rng.choice([-1, 1]) * log(1e-3, 2000)

    def varying(draw):
        if often(0.5):
            return draw()
        times = np.sort(rng.choice(rng.uniform(0, t_end, 5), 4))
        return sl.Schedule(times, [draw() for _ in times])

    first = phases[0].at(marks[0])
    length = np.sqrt(first.diffusivity * t_end)

    def face():
        kind = rng.integers(4)
        if kind == 0:
            return varying(temperature)
        h = first.conductivity / length
        flux = sl.HeatFlux(varying(lambda: h * log(1, 1e4) * rng.integers(2)))
        convection = sl.Convection(h * log(0.01, 1e4), varying(temperature))
        return [flux, convection, flux + convection + sl.Radiation(rng.random(), temperature())][
            kind - 1
        ]

    geometry = rng.choice(["plane", "plane", "cylinder", "sphere"])
    thickness = length * log(0.01, 10) if often(0.6) else None
    radius = length * log(0.01, 10) if geometry != "plane" and often(0.5) else 0.0
    wall = face()
    if geometry != "plane" and not radius:
        wall = None
        if geometry == "cylinder" and often(0.6):
            wall = sl.LineSource(first.conductivity * log(1, 1e5))
        else:
            thickness = length * log(0.1, 10)
    back = face() if thickness and (wall is None or often(0.5)) else None
    start = temperature()
    if often(0.25):
        x = radius + np.sort(rng.uniform(0, thickness or length, 4))
        values = [temperature() for _ in x]
        start = Profile(x, values)
    return sl.Problem(
        material, wall, start, thickness=thickness, back=back, geometry=str(geometry), radius=radius
    ), t_end


@pytest.mark.parametrize("first", range(0, 1000, 250))
def test_the_iteration_converges_on_a_thousand_problems(first):
    """With few and long steps, on cells whose sizes span six decades."""
    for seed in range(first, first + 250):
        problem, t_end = drawn(seed)
        faces = faces_of(problem)
        ends = corners(faces, 0.0, t_end)
        start = Start(problem, faces, ends)
        edges = np.union1d([0, *start.fronts], start.depth * np.geomspace(1e-6, 1, 40))
        times = np.union1d(ends, t_end * np.linspace(0, 1, 9) ** 3)
        body, initial = start.cut(edges)
        record = Record(body, initial, steps_at(times, faces, start.base))
        assert record.march(np.full(2, -np.inf), lambda _: None) is None, seed

        totals, law = record.totals, body.law
        u, _, flow = record.state(len(totals.time) - 1)
        in_play = np.abs(totals.heat).sum() + body.mass @ np.abs(initial.u)
        assert abs(totals.heat.sum() - totals.gain[-1]) <= 1e-11 * in_play, seed
        if problem.geometry == "plane":  # Fourier's law holds, with φ looked up afresh.
            piece = np.searchsorted(law.high[: law.first_face], u[1:-1])
            phi = law.phi[piece] + law.slope[piece] * (u[1:-1] - law.u[piece])
            drops = flow[1:-1] * (body.mass[1:-2] + body.mass[2:-1]) / 2
            millikelvin = 1e-3 * law.slope[law.first_face :].min()
            scale = max(np.abs(phi).max(), np.abs(law.bound_phi).max(), millikelvin)
            assert np.abs(drops + np.diff(phi)).max() <= 1e-6 * scale, seed


def test_a_whole_run_answers_everything_on_a_hundred_of_them():
    for seed in range(100):
        problem, t_end = drawn(seed)
        run = sl.solve_enthalpy(problem, t_end=t_end, cells=40, steps=30)
        assert run.energy_balance().error < 1e-9 and 0 <= run.error <= 1, seed
        t = 0.6 * t_end
        fronts = run.fronts(t)
        assert len(run.phases(t)) == len(fronts) + 1 and (np.diff(fronts) >= 0).all(), seed
        if problem.thickness:
            assert sum(run.masses(t).values()) == pytest.approx(sum(run.masses(0).values())), seed
        x = problem.radius + np.geomspace(1e-4, 1, 5) * (problem.thickness or 1.0)
        for field in (run.temperature, run.density, run.enthalpy, run.heat_flux, run.velocity):
            assert np.isfinite(field(x, t)).all(), seed


@st.composite
def two_phases(draw):
    ranges = [(0.1, 1e4), (0.01, 400), (100, 1e4)]
    phases = [sl.Phase(name, *(draw(log_uniform(*r)) for r in ranges)) for name in "ab"]
    step = sl.Transition(0.0, draw(log_uniform(1e3, 1e7)))
    material = sl.Material("drawn", phases, [step], temperature_unit="none")
    sign = draw(st.sampled_from([-1, 1]))
    return sl.Problem(material, *(s * draw(log_uniform(0.01, 3e3)) for s in (sign, -sign)))


@settings(max_examples=30)
@given(two_phases(), st.sampled_from([100, 400]))
def test_the_true_error_is_within_three_times_the_estimate(problem, cells):
    run, exact = (
        sl.solve_enthalpy(problem, t_end=1, cells=cells, steps=cells),
        sl.solve_exact(problem),
    )
    t = np.linspace(0.01, 1, 300)
    true = np.abs(run.fronts(t) - exact.fronts(t)).max() / exact.fronts(1)[0]
    assert true < 3 * run.error < 30 / cells
