import io
import math
import pickle
from contextlib import redirect_stderr
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import erf, erfcx
from support import (
    ALUMINIUM,
    EXACT_CASES,
    THREE_PHASE,
    WATER,
    close,
    log_uniform,
    materials,
    problem_of,
    reference,
)

import stefan_lib as sl
from stefan_lib.model.piecewise import Profile
from stefan_lib.solvers.faces import breakpoints, faces_of
from stefan_lib.solvers.tracking import kernel
from stefan_lib.solvers.tracking.integrator import system_of
from stefan_lib.solvers.tracking.stretches import stretches

CYCLE = reference("cycle")
RAMP = sl.Schedule(CYCLE["wall_times"], CYCLE["wall_temperatures"])
GLOW = sl.Convection(1e3, 300) + sl.Radiation(0.9, 300)
LASER = sl.HeatFlux(1e9) + GLOW
SOLID = ALUMINIUM.phases[0]
EFFUSIVITY = math.sqrt(SOLID.density * SOLID.conductivity * SOLID.specific_heat)


def story(run):
    return " ".join(event.phase[0] + "+-"[event.kind == "vanishes"] for event in run.events)


@pytest.fixture(scope="module")
def cycle():
    return sl.solve_tracking(sl.Problem(ALUMINIUM, RAMP, 298.0), t_end=8.0)


@pytest.mark.parametrize("rtol", [1e-3, 1e-5, 1e-7, 1e-9])
def test_rtol_governs_the_papers_case(rtol):
    run, exact = (
        sl.solve_tracking(THREE_PHASE, t_start=1, t_end=5, rtol=rtol),
        sl.solve_exact(THREE_PHASE),
    )
    times, x = np.linspace(1, 5, 301), np.linspace(0, 0.3, 500)
    close(run.fronts(times), exact.fronts(times), 10 * rtol)
    close(
        run.temperature(x, times[::50, None]),
        exact.temperature(x, times[::50, None]),
        0,
        47020 * rtol,
    )
    assert not run.events and run.error <= 10 * rtol


@pytest.mark.parametrize(
    "case", [c for c in EXACT_CASES if "initial_phase" not in c], ids=lambda c: c["name"]
)
def test_reference_cases_from_the_very_start(case):
    run = sl.solve_tracking(problem_of(case), t_end=1.0)
    close(run.fronts(1.0), case["fronts_at_1s"], 1e-6)
    assert [event.time for event in run.events] == [0] * len(case["fronts_at_1s"])
    assert not run.fronts(0.0).any() and run.energy_balance().error < 1e-6


def test_the_flow_fields_are_those_of_the_exact_solution():
    run, exact = sl.solve_tracking(THREE_PHASE, t_end=5, rtol=1e-8), sl.solve_exact(THREE_PHASE)
    x = np.linspace(0, 0.5, 100)
    for field, rtol in (("density", 0), ("velocity", 1e-5), ("pressure", 2e-3)):
        close(getattr(run, field)(x, [[2], [5]]), getattr(exact, field)(x, [[2], [5]]), rtol)
    close(run.enthalpy(x, 2), exact.enthalpy(x, 2), 1e-6)
    close(run.heat_flux(x, 2), exact.heat_flux(x, 2), 0, 1e-6 * exact.heat_flux(0, 2))
    vapour, liquid = np.diff([0, *exact.fronts(2)]) * exact.density(
        [0, exact.fronts(2)[0] * 1.1], 2
    )
    close(list(run.masses(2).values()), [np.inf, liquid, vapour], 1e-7)


def test_the_cycle(cycle):
    assert [(e.phase, e.kind) for e in cycle.events] == [
        (e["phase"], e["kind"]) for e in CYCLE["events"]
    ]
    close([e.time for e in cycle.events], [e["time"] for e in CYCLE["events"]], 1e-5)
    for row in CYCLE["fronts"]:
        close(cycle.fronts(row["time"]), row["positions"], 1e-5)
    assert max(cycle.energy_balance(t).error for t in np.linspace(0, 8, 33)) < 1e-6
    assert cycle.fronts(8.0).shape == (0,) and cycle.phases(4.0) == ("solid", "liquid", "solid")
    close(
        list(cycle.thicknesses(2.0).values()), [np.inf, 0.024930681 - 0.01431919, 0.01431919], 1e-5
    )


def test_fronts_that_come_and_go_are_masked(cycle):
    fronts = cycle.fronts([0.1, 0.4, 1.0])
    assert fronts.mask.tolist() == [[True, True], [True, False], [False, False]]
    close(fronts[1].compressed(), cycle.fronts(0.4), 1e-14)
    with pytest.raises(sl.InputError, match="0 to 8 s"):
        cycle.fronts(9.0)


@pytest.mark.parametrize(
    ("problem", "t"),
    [
        (sl.Problem(ALUMINIUM, RAMP, 298.0), 1.5),
        (sl.Problem(ALUMINIUM, RAMP, 298.0), 4.2),
        (sl.Problem(WATER, sl.Convection(1e3, 400), 260, thickness=0.01, back=290), 8),
        (sl.Problem(ALUMINIUM, LASER, 298, thickness=0.01, back=GLOW, ablation=True), 0.1),
    ],
)
def test_the_jacobian_is_exact(problem, t):
    """Newton's matrix must give back a nudge of the state from what it does to the residual."""
    run = sl.solve_tracking(problem, t_end=t, rtol=1e-3)
    step, faces = run.steps[-1], faces_of(problem)
    layout, stretch = step.layout, list(stretches(faces, breakpoints(faces, 0.0, t)))[-1]
    system = system_of(layout, stretch, problem.material)
    state, rates = step.state(1.0), step.derivatives(1.0)[0]
    given, shift = stretch.table(np.array([stretch.length]))[0], 3 / step.length

    nudge = np.random.default_rng(0).uniform(1, 2, layout.size) * 1e-4
    nudge[layout.edges] *= 0.1 * state[layout.masses].min() * (system.latent_heat != 0)
    nudge[layout.masses], nudge[-1] = np.diff(nudge[layout.edges]), 1e-4 * state[-1]
    above, below = np.empty((2, layout.size))
    kernel.residual(system, state + nudge, rates + shift * nudge, given, above)
    kernel.residual(system, state - nudge, rates - shift * nudge, given, below)
    change = (above - below) / (2 + 0j)
    kernel.solve(system, kernel.factorise(system, state, rates, given, complex(shift)), change)
    close(change.real, nudge, 1e-4)


@pytest.mark.parametrize(
    ("material", "later"), [(ALUMINIUM, 1e-5), (ALUMINIUM.vary("vapour", density=900), 0.15)]
)
def test_a_travelling_wave_with_both_births(material, later):
    """At a constant speed V in mass, h − h_far grows exponentially toward the wall."""
    V, far, melts = 20.0, 298.0, 0.5
    (S, L, G), (melt, boil) = material.phases, material.transitions
    rate = {p: V**2 * p.specific_heat / (p.density * p.conductivity) for p in material.phases}
    h_melted = S.specific_heat * (melt.temperature - far) + melt.latent_heat
    h_hot = h_melted + L.specific_heat * (boil.temperature - melt.temperature)
    boils = melts + math.log(h_hot / h_melted) / rate[L]

    def wall(t):
        if t < melts:
            return far + (melt.temperature - far) * math.exp(rate[S] * (t - melts))
        if t < boils:
            return melt.temperature + h_melted * math.expm1(rate[L] * (t - melts)) / L.specific_heat
        grown = (h_hot + boil.latent_heat) * math.expm1(rate[G] * (t - boils))
        return boil.temperature + grown / G.specific_heat

    problem = sl.Problem(material, wall, lambda x: wall(-S.density * x / V))
    run = sl.solve_tracking(problem, t_end=boils + later, rtol=1e-7)
    close([event.time for event in run.events], [melts, boils], 1e-6)
    close(run.fronts(melts + 0.3), V * 0.3 / L.density, 1e-6)
    vapour = V * later / G.density
    close(run.fronts(boils + later), [vapour, vapour + V * (boils - melts) / L.density], 1e-6)


def test_melting_starts_on_time_under_a_flux_and_under_convection():
    run = sl.solve_tracking(sl.Problem(ALUMINIUM, sl.HeatFlux(1e7), 298.0), t_end=3.0)
    close(run.events[0].time, math.pi * (EFFUSIVITY * 635.6 / 2e7) ** 2, 1e-6)
    close(run.energy_balance().enthalpy_gain, 3e7, 1e-6)
    z = brentq(lambda z: 1 - erfcx(z) - 635.6 / 1702, 0, 10, xtol=1e-14)
    run = sl.solve_tracking(sl.Problem(ALUMINIUM, sl.Convection(1e4, 2000.0), 298.0), t_end=3.0)
    close(run.events[0].time, (z * EFFUSIVITY / 1e4) ** 2, 1e-6)


def test_a_slab_cools_as_its_fourier_series_says():
    x, k = np.linspace(0, 0.02, 30), (np.arange(200)[:, None] + 0.5) * np.pi / 0.02
    series = (2 / (0.02 * k) * np.sin(k * x) * np.exp(-SOLID.diffusivity * k**2)).sum(axis=0)
    run = sl.solve_tracking(sl.Problem(ALUMINIUM, 300, 800, thickness=0.02), t_end=1.0)
    close(run.temperature(x, 1.0), 300 + 500 * series, 0, 5e-3)


@pytest.mark.parametrize(("wall", "start", "events"), [(250, 280, "s+ l-"), (300, 260, "l+ s-")])
def test_a_slab_changes_right_through(wall, start, events):
    run = sl.solve_tracking(sl.Problem(WATER, wall, start, thickness=0.01), t_end=2e4)
    (ice, water, _), melting = WATER.phases, WATER.transitions[0]
    old, new = (ice, water) if wall > start else (water, ice)
    assert story(run) == events
    close(run.thicknesses(2e4)[new.name], 0.01 * old.density / new.density, 1e-9)
    gain = old.specific_heat * (273.15 - start) + new.specific_heat * (wall - 273.15)
    gain += math.copysign(melting.latent_heat, wall - start)
    close(run.energy_balance().heat_in, 0.01 * old.density * gain, 1e-6)


@pytest.mark.parametrize("face", [250.0, sl.Convection(300, 240), sl.HeatFlux(-4e3)])
def test_a_slab_with_like_faces_is_two_insulated_halves(face):
    whole = sl.solve_tracking(sl.Problem(WATER, face, 280, thickness=0.01, back=face), t_end=470)
    half = sl.solve_tracking(sl.Problem(WATER, face, 280, thickness=0.005), t_end=470)
    assert (story(whole), story(half)) == ("s+ s+ l-", "s+ l-")
    close(whole.events[-1].time, half.events[-1].time, 1e-5)
    close(whole.fronts(60.0)[0], half.fronts(60.0), 1e-5)


def test_the_latent_heat_of_a_slab_at_its_melting_point_sets_the_time_to_melt():
    """A film under a flux grows at a steady rate, which once hid a stale Jacobian."""
    run = sl.solve_tracking(sl.Problem(WATER, sl.HeatFlux(1e3), 273.15, thickness=0.01), t_end=4000)
    assert story(run) == "l+ s-" and run.energy_balance().error < 1e-6
    close(run.energy_balance(3000.0).enthalpy_gain, 3e6, 1e-6)


@pytest.mark.parametrize(("first", "phase"), [(5, "solid"), (-5, "liquid")])
def test_a_body_at_a_transition_is_in_the_phase_that_the_wall_first_changes(first, phase):
    wall = sl.Schedule([0, 1, 2, 2], 273.15 + np.array([0, 0, first, -first]))
    assert sl.solve_tracking(sl.Problem(WATER, wall, 273.15), t_end=3, rtol=1e-3).phases(0) == (
        phase,
    )


@pytest.mark.parametrize("rtol", [1e-4, 1e-6])
@pytest.mark.parametrize("rise", [1, 10])
def test_a_birth_within_round_off_of_the_start_of_a_step(rise, rtol):
    """With the same rise at the wall as fall at the back, it comes just as the back's jump ends."""
    water = sl.load_material("water", temperature_unit="C")
    ice = sl.Problem(water, sl.Schedule([0, 600], [0, rise]), 0, thickness=0.05, back=-rise)
    run, liquid = sl.solve_tracking(ice, t_end=600, rtol=rtol), water.phases[1]
    latent = liquid.density * water.transitions[0].latent_heat
    quasi_steady_speed = math.sqrt(liquid.conductivity * rise / 600 / latent)
    close(run.fronts(10), 10 * quasi_steady_speed, 1e-3)


def test_a_jump_is_found_in_a_function_and_is_the_exact_solution_delayed():
    run = sl.solve_tracking(
        sl.Problem(ALUMINIUM, lambda t: 5000 if 1 < t < 2 else 298, 298), t_end=3
    )
    assert story(run) == "l+ v+ l+ s+ v- l-"
    close(run.fronts(1.7), sl.solve_exact(THREE_PHASE).fronts(0.7), 1e-6)
    assert run.energy_balance().error < 1e-6


def test_a_function_that_jumps_just_after_the_start():
    run = sl.solve_tracking(sl.Problem(ALUMINIUM, lambda t: 5000 if t > 0 else 298, 298), t_end=1)
    close(run.fronts(1), sl.solve_exact(THREE_PHASE).fronts(1), 1e-6)


def test_the_flux_of_the_exact_solution_gives_the_exact_solution():
    exact = sl.solve_exact(sl.Problem(ALUMINIUM, 2200, 298))
    at_one_second = float(exact.heat_flux(0, 1))
    wall = sl.HeatFlux(lambda t: at_one_second / math.sqrt(t + 1e-14))
    run = sl.solve_tracking(sl.Problem(ALUMINIUM, wall, 298), t_end=1)
    close(run.fronts(1), exact.fronts(1), 1e-6)


def test_a_short_pulse_in_a_function_is_not_stepped_over():
    pulse = sl.HeatFlux(lambda t: 4e8 * math.exp(-(((t - 0.5) / 1e-3) ** 2)))
    run = sl.solve_tracking(sl.Problem(ALUMINIUM, pulse, 298), t_end=1)
    assert story(run) == "l+ l-"
    close(run.energy_balance().enthalpy_gain, 4e5 * math.sqrt(math.pi), 1e-5)


def test_a_pulse_that_falls_between_the_samples_is_suspected():
    with pytest.warns(sl.StefanWarning, match="Schedule"):
        sl.solve_tracking(
            sl.Problem(ALUMINIUM, sl.HeatFlux(lambda t: 5e8 * (3.3 < t < 3.30001)), 298), t_end=1e4
        )


def test_repeated_pulses(cycle):
    wall = sl.Schedule(
        [8 * k + t for k in range(3) for t in (0, 1, 2, 4)], [298, 5000, 5000, 298] * 3
    )
    run = sl.solve_tracking(sl.Problem(ALUMINIUM, wall, 298), t_end=24)
    assert story(run) == " ".join([story(cycle)] * 3) and run.energy_balance().error < 1e-6
    close(run.events[4].time, cycle.events[4].time, 1e-5)


def test_a_film_that_its_face_sustains_until_it_is_exactly_at_the_transition():
    """A trace of steam, soon condensed, leaves a film of 1e-8 kg/m² at the back."""
    back = sl.Schedule([0.006757641830847335, 0.009149670388205633], [375.1173597682846, 373.124])
    problem = sl.Problem(
        sl.load_material("water-steam"),
        372.2471833642597,
        374.0964736360065,
        thickness=0.0004301272832503677,
        back=back,
    )
    run = sl.solve_tracking(problem, t_end=0.009267891829897203)
    assert story(run) == "l+ v-"
    close(run.events[-1].time, back.times[-1], 1e-6)


def test_a_tight_run_in_a_narrow_range_of_temperature():
    wall = sl.Schedule([0, 500, 1500], [302.86, 302.93, 302.88])
    run = sl.solve_tracking(
        sl.Problem(sl.load_material("gallium"), wall, 302.86), t_end=3e3, rtol=1e-8
    )
    close(run.events[0].time, 500 * 0.055 / 0.07, 1e-7)
    assert story(run).endswith("l-")


@settings(max_examples=15)
@given(materials(coldest=500), log_uniform(1e-2, 400), log_uniform(1e-2, 400), st.booleans())
def test_any_material_against_the_exact_solution(material, below, above, heated):
    ends = material.transitions[0].temperature - below, material.transitions[-1].temperature + above
    problem = sl.Problem(material, *(ends[::-1] if heated else ends))
    run = sl.solve_tracking(problem, t_end=10.0, rtol=1e-5)
    close(run.fronts([3.0, 10.0]), sl.solve_exact(problem).fronts([3.0, 10.0]), 1e-4)


@pytest.mark.parametrize(
    ("wall", "message", "time"),
    [
        (sl.HeatFlux(1e8), "run away", 0.17211),
        (sl.HeatFlux(-1e8), "0 K", math.pi * (EFFUSIVITY * 298 / 2e8) ** 2),
        (lambda t: 2000 if t < 0.7 else math.nan, "must be finite", 0.7),
        (lambda t: 2000 + math.sqrt(0.6 - t), "ValueError", 0.6),
        (lambda t: 500 - 1000 * t, "kelvin", 0.5),
        (lambda t: None, "must be a number", 0),
    ],
)
def test_a_run_that_cannot_go_on_keeps_what_it_had(wall, message, time):
    with pytest.raises(sl.SolverError, match=f"t = .*{message}") as caught:
        sl.solve_tracking(sl.Problem(ALUMINIUM, wall, 298.0), t_end=2.0)
    close([caught.value.time, caught.value.partial.t_end], time, 1e-4)
    assert np.isfinite(caught.value.partial.temperature([0, 0.01], 0.9 * time)).all()


def test_the_budget_of_steps_ends_a_run():
    """This wall rises in 16,000 stairs, and never turns round, so none of them is a breakpoint."""
    stairs = sl.Problem(ALUMINIUM, lambda t: 298 + t + math.sin(1e5 * t) / 1e5, 298.0)
    with pytest.raises(sl.SolverError, match="limit of steps") as caught:
        sl.solve_tracking(stairs, t_end=1.0, rtol=1e-8)
    assert 5_000 < len(caught.value.partial.times) < 10_100


def test_a_run_with_many_events_prints_the_first_and_the_last():
    times = [k + t for k in range(12) for t in (0, 0, 0.001, 0.001)]
    pulses = sl.HeatFlux(sl.Schedule(times, [0, 6e8, 6e8, 0] * 12))
    run = sl.solve_tracking(sl.Problem(ALUMINIUM, pulses, 298.0), t_end=12, rtol=1e-3)
    _, listed = str(run).split("Events")
    assert story(run).split() == ["l+", "l-"] * 12 and listed.count("liquid") == 20
    assert "4 more" in listed and f"{run.events[-1].time:.7g}" in listed


def test_solve_turns_to_the_enthalpy_method_only_when_tracking_itself_stalls():
    with pytest.raises(sl.SolverError, match="front tracking stopped .* run away"):
        sl.solve(sl.Problem(ALUMINIUM, sl.HeatFlux(1e8), 298.0), t_end=1.0)

    def rippled(x):
        """Tracking would need an element for each ripple. They are too deep to be felt."""
        return 298 + 10 * math.sin(1e9 * x) if 0.5 < x < 0.501 else 298

    slab = sl.Problem(ALUMINIUM, 2200.0, rippled, thickness=1.0)
    run = sl.solve(slab, t_end=1.0)
    assert run.solver == "enthalpy"
    close(run.fronts(1.0), sl.solve_exact(sl.load_case("paper-two-phase")).fronts(1.0), 2e-3)


def test_an_accuracy_that_is_not_reached_is_reported():
    """This wall is a little hotter in each pass, so no two runs agree."""
    with redirect_stderr(io.StringIO()) as bars:

        def wall(t):
            return 2000 + t + bars.getvalue().count("\n")  # each bar ends its line

        with pytest.warns(sl.StefanWarning, match="may not be within"):
            run = sl.solve_tracking(sl.Problem(ALUMINIUM, wall, 298), t_end=1, progress=True)
    assert run.error > 1e-5


def thin_layers_error(run, best):
    """The largest error of each front, over the farthest that it gets, between the events."""
    errors, farthest = {}, {}
    for early, late in pairwise(event.time for event in best.events):
        times = early + (late - early) * np.geomspace(1e-3, 0.99, 40)
        times = times[np.minimum(times - early, late - times) > 1e-9]
        ours, theirs = (each.fronts(times, warn=False).T for each in (run, best))
        for pair, a, b in zip(pairwise(best.phases((early + late) / 2)), ours, theirs):
            errors[pair] = np.abs(a - b).max(initial=errors.get(pair, 0))
            farthest[pair] = b.max(initial=farthest.get(pair, 0))
    return max(errors[pair] / farthest[pair] for pair in errors)


def test_a_run_is_tightened_for_as_long_as_that_helps():
    """The third phase stays 10,000 times lighter than the second, whose errors move its front."""
    properties = [(7.16, 0.11, 450), (240, 1, 5000), (0.368, 1, 335), (0.337, 123, 141)]
    phases = [sl.Phase(f"p{i}", *values) for i, values in enumerate(properties)]
    steps = [sl.Transition(*step) for step in [(2000, 3.43e6), (4850, 75600), (4851, 1116)]]
    wall = sl.Convection(188, sl.Schedule([0, 0.5, 1], [4653, 7761, 4263]))
    slab = sl.Problem(sl.Material("m", phases, steps), wall, 1990, thickness=1.75e-3, ablation=True)
    run, best = (sl.solve_tracking(slab, t_end=1, rtol=rtol) for rtol in (1e-5, 3e-7))
    assert thin_layers_error(run, best) < run.error < 1e-4
    close(run.removed(1), 1.75e-3 * 7.16, 1e-10)


def test_a_flux_that_takes_a_material_past_its_data_warns():
    with pytest.warns(sl.StefanWarning, match="boils at 3087"):
        sl.solve_tracking(
            sl.Problem(sl.load_material("steel-316l"), sl.HeatFlux(1e9), 300), t_end=2e-3
        )


def unit_material(latent_heat=1.0, melts_at=0.0, unit="none"):
    phases = [sl.Phase(name, 1, 1, 1) for name in ("solid", "liquid")]
    return sl.Material(
        "unit", phases, [sl.Transition(melts_at, latent_heat)], temperature_unit=unit
    )


def test_a_unit_flux_freezes_a_unit_liquid():
    run = sl.solve_tracking(sl.Problem(unit_material(), sl.HeatFlux(-1), 0), t_end=5, rtol=1e-8)
    close(run.fronts(5), [2.7580593], 0, 1e-7)
    assert run.temperature(0, 5) < -1 and " s" not in repr(run).replace(" solid", "")


def test_the_cycle_in_degrees_celsius(cycle):
    wall = sl.Schedule(RAMP.times, np.array(RAMP.values) - 273.15)
    metal = sl.load_material("aluminium", temperature_unit="C")
    run = sl.solve_tracking(sl.Problem(metal, wall, 24.85), t_end=8.0)
    close([e.time for e in run.events], [e.time for e in cycle.events], 1e-6)
    close(run.temperature(0.01, [1, 4]) + 273.15, cycle.temperature(0.01, [1, 4]), 1e-6)
    with pytest.raises(sl.SolverError, match="run down to -273.15 °C"):
        sl.solve_tracking(sl.Problem(metal, sl.HeatFlux(-1e8), 0), t_end=1)


def test_a_body_at_zero_that_nothing_disturbs():
    run = sl.solve_tracking(sl.Problem(unit_material(), sl.HeatFlux(0), 0), t_end=1)
    assert not run.events and run.temperature(0, 1) == 0 and run.energy_balance() == (0, 0, 0)


@pytest.mark.parametrize("rtol", [1e-3, 1e-6, 1e-9])
@pytest.mark.parametrize(("stefan_number", "subcooling"), [(1e8, 0), (1e8, 1e-6), (1e12, 0)])
def test_a_huge_stefan_number(stefan_number, subcooling, rtol):
    """The front then lies far out in the tail of the profile, where ΔT is as small as L/C."""
    problem = sl.Problem(unit_material(1 / stefan_number, 300, "K"), 301, 300 - subcooling)
    run = sl.solve_tracking(problem, t_end=1, rtol=rtol)
    close(run.fronts(1), sl.solve_exact(problem).fronts(1), min(rtol, 3 * run.error))


def test_a_birth_at_a_huge_stefan_number():
    """Under this wall the front has unit speed, and T/L = exp(t − x) − 1."""
    problem = sl.Problem(unit_material(1e-8), lambda t: 1e-8 * math.expm1(t), 0)
    close(sl.solve_tracking(problem, t_end=18).fronts([9, 18]), [[9], [18]], 1e-5)


@pytest.mark.filterwarnings("ignore:.*(boils at|closed wall)")
def test_a_train_of_pulses_narrower_than_the_first_samples():
    beam = sl.HeatFlux(lambda t: 2.2e11 * (t % 5e-5 < 1e-8))
    for t_end, pulses in ((2.4e-4, 5), (5.9e-4, 12)):
        problem = sl.Problem(sl.load_material("steel-316l"), beam, 300)
        run = sl.solve_tracking(problem, t_end=t_end, rtol=1e-4)
        close(run.energy_balance().enthalpy_gain, 2200 * pulses, 1e-5)


@pytest.mark.parametrize(("unit", "zero"), [("K", 0), ("C", -273.15)])
@pytest.mark.parametrize(("q", "h"), [(0, 0), (5e3, 20)])
def test_a_thin_slab_freezes_as_a_lump_would(unit, zero, q, h):
    """Its Biot number is 2e-5, so it is all at one temperature."""
    wall = sl.HeatFlux(q) + sl.Convection(h, 280 + zero) + sl.Radiation(0.8, 300 + zero)
    metal = sl.load_material("aluminium", temperature_unit=unit)
    run = sl.solve_tracking(sl.Problem(metal, wall, 1100 + zero, thickness=1e-5), t_end=1)

    def loss(T):
        return 0.8 * 5.670374419e-8 * (T**4 - 300**4) + h * (T - 280) - q

    liquid, melting = ALUMINIUM.phases[1], ALUMINIUM.transitions[0]
    mass = 1e-5 * liquid.density
    starts = mass * liquid.specific_heat * quad(lambda T: 1 / loss(T), 933.6, 1100)[0]
    ends = starts + mass * melting.latent_heat / loss(933.6)
    assert story(run) == "s+ l-" and run.energy_balance().error < 1e-6
    close([event.time for event in run.events], [starts, ends], 5e-5)
    last = run.temperature(0, 1) - zero
    close(mass * SOLID.specific_heat * quad(lambda T: 1 / loss(T), last, 933.6)[0], 1 - ends, 5e-5)


def test_a_table_of_initial_temperatures_with_many_kinks():
    x, values = np.linspace(0, 1, 61), np.random.default_rng(0).uniform(-2, -1, 61)
    problem = sl.Problem(unit_material(), sl.HeatFlux(0), Profile(x, values), thickness=1)
    run = sl.solve_tracking(problem, t_end=5)
    close(run.temperature(x, 0), values, 1e-9)
    close(run.temperature(0.5, 5), np.trapezoid(values, x), 1e-6)


def band(middle, width, form):
    """Half a degree above the rest of a slab of unit depth."""
    near, far = middle - width / 2, middle + width / 2
    if form == "table":
        return Profile([near, near, far, far], [-1, -0.5, -0.5, -1])
    return lambda x: -0.5 if near < x < far else -1.0


@settings(max_examples=4)
@given(st.floats(0.3, 0.7), log_uniform(1e-3, 0.1), st.sampled_from(["function", "table"]))
def test_a_band_a_thousandth_as_wide_as_the_slab_spreads_as_erf_says(middle, width, form):
    problem = sl.Problem(unit_material(), -1, band(middle, width, form), thickness=1)
    run, x = sl.solve_tracking(problem, t_end=4e-4), middle + np.linspace(-0.1, 0.1, 21)
    assert run.temperature(middle, 0) == -0.5 and run.error < 1e-6
    for t in (4e-6, 4e-4):
        near, far = (erf((x - middle + half) / (2 * t**0.5)) for half in (width / 2, -width / 2))
        close(run.temperature(x, t), -1 + (near - far) / 4, 0, 5e-6)


def test_a_narrow_bump_in_an_endless_body_spreads_as_a_gaussian():
    problem = sl.Problem(unit_material(), -2, lambda x: math.exp(-(((x - 11) / 0.01) ** 2)) - 2)
    run = sl.solve_tracking(problem, t_end=1)
    close(run.temperature(11, [1e-2, 1]), 0.01 / np.hypot(0.01, [0.2, 2]) - 2, 0, 1e-6)


def test_one_point_among_a_thousand_keeps_its_heat():
    x, values = np.linspace(0, 1, 1001), np.full(1001, -2.0)
    values[437] = -1
    problem = sl.Problem(unit_material(), sl.HeatFlux(0), Profile(x, values), thickness=1)
    close(sl.solve_tracking(problem, t_end=5).temperature(0, 5) + 2, 1e-3, 1e-4)


def test_a_warm_layer_holds_the_ice_back_as_the_enthalpy_method_says():
    water = sl.load_material("water", temperature_unit="C")
    pond = sl.Problem(water, -5, lambda x: 30 if 0.047 < x < 0.053 else 1, thickness=0.1)
    ice = sl.solve_tracking(pond, t_end=36000).fronts(36000)
    close(ice, sl.solve_enthalpy(pond, t_end=36000).fronts(36000), 2e-3)


def test_a_noisy_measured_start_is_tracked():
    x = np.linspace(0, 1, 300)
    noisy = np.round(6 + np.sin(5 * x) + np.random.default_rng(0).normal(0, 0.05, 300), 2)
    water = sl.load_material("water", temperature_unit="C")
    problem = sl.Problem(water, -10, Profile(x, noisy), thickness=1)
    ice = sl.solve_tracking(problem, t_end=1e5, rtol=1e-5).fronts(1e5)
    close(ice, sl.solve_enthalpy(problem, t_end=1e5).fronts(1e5), 1e-3)


@pytest.mark.parametrize("rtol", [1e-3, 1e-6])
@pytest.mark.parametrize(
    "problem",
    [
        sl.Problem(WATER, 253.15, lambda x: 273.15 + 30 * math.exp(-x / 1e-3)),
        sl.Problem(WATER, lambda t: 273.15 - 20 * t / (t + 10), 278.15),
        sl.Problem(WATER, 253.15, 274.15, thickness=10, back=sl.Convection(1e3, 253.15)),
    ],
    ids=["a skin at the wall", "a wall that soon settles", "a back that soon freezes"],
)
@pytest.mark.filterwarnings("ignore:.*pulse")
def test_the_instant_after_a_jump_hides_nothing_in_a_long_run(problem, rtol):
    short, long = (sl.solve_tracking(problem, t_end=t, rtol=rtol) for t in (10, 1e9))
    assert long.phases(10) == short.phases(10)
    close(long.thicknesses(10)["solid"], short.thicknesses(10)["solid"], 1e-2)


def test_a_start_that_the_elements_cannot_follow_counts_in_the_error():
    """This bump lies on one of the samples of the start, and between all the nodes."""
    problem = sl.Problem(
        unit_material(), -2, lambda x: math.exp(-(((x - 0.5005) / 5e-6) ** 2)) - 2, thickness=1
    )
    with pytest.warns(sl.StefanWarning, match="features too fine"):
        assert sl.solve_tracking(problem, t_end=1e-4).error > 1e-3


def test_a_run_and_an_error_pickle_even_with_lambdas():
    problem = sl.Problem(ALUMINIUM, lambda t: 2000 + math.sqrt(0.6 - t), lambda x: 298 + x)
    run = sl.solve_tracking(problem, t_end=0.5, rtol=1e-3)
    with pytest.raises(sl.SolverError) as caught:
        sl.solve_tracking(problem, t_end=1, rtol=1e-3)
    run_again, error = pickle.loads(pickle.dumps((run, caught.value)))
    assert (str(error), error.time) == (str(caught.value), caught.value.time)
    for copy, original in ((run_again, run), (error.partial, caught.value.partial)):
        assert (copy.events, copy.error) == (original.events, original.error)
        close(copy.temperature([0.01, 90], 0.4), original.temperature([0.01, 90], 0.4), 0)
        assert copy.problem.wall(0.6) == 2000


@pytest.mark.parametrize(("during", "complete"), [("tracking", False), ("checking", True)])
def test_an_interrupt_keeps_the_run_so_far(during, complete):
    """The second comes during the check, when the run itself is complete."""

    def wall(t):
        if t > 0.6 and during in bars.getvalue():
            raise KeyboardInterrupt
        return 298 + 4702 * t

    problem = sl.Problem(ALUMINIUM, wall, 298)
    with redirect_stderr(io.StringIO()) as bars:
        whole = sl.solve_tracking(problem, t_end=1)
        with pytest.raises(KeyboardInterrupt) as caught:
            sl.solve_tracking(problem, t_end=1, progress=True)
    partial = caught.value.partial
    assert partial.error is None and partial.t_end > 0.5 and (partial.t_end == 1) == complete
    close(partial.fronts(0.4), whole.fronts(0.4), 0)


def test_progress_is_shown_only_when_asked_for(capsys):
    sl.solve_tracking(THREE_PHASE, t_end=1, rtol=1e-3)
    assert capsys.readouterr() == ("", "")
    sl.solve_tracking(THREE_PHASE, t_end=1, rtol=1e-3, progress=True)
    shown = capsys.readouterr().err
    assert "tracking: 100%" in shown and "checking: 100%" in shown


@pytest.mark.filterwarnings("ignore:.*closed wall")
@settings(max_examples=20)
@given(
    materials(coldest=2000),
    st.lists(st.floats(-1, 1), min_size=2, max_size=5),
    st.sampled_from([None, 0.3, 3]),
    st.booleans(),
)
def test_any_history_conserves_mass_and_energy(material, levels, depth, ablation):
    first, start = material.phases[0], material.transitions[0].temperature - 10
    rise = material.transitions[-1].temperature - start
    air = sl.Schedule(np.linspace(0, 1, len(levels)), start + rise * 1.5 ** (2 * np.array(levels)))
    h = 10 * math.sqrt(first.density * first.conductivity * first.specific_heat)
    problem = sl.Problem(material, sl.Convection(h, air), start, ablation=ablation)
    if depth:
        problem = replace(problem, thickness=depth * math.sqrt(first.diffusivity))
    run = sl.solve_tracking(problem, t_end=1, rtol=1e-5)
    assert max(run.energy_balance(t).error for t in (0.3, 0.6, 1)) < 1e-5
    if depth:
        mass = sum(run.masses(1).values()) + run.removed(1)
        close(mass, problem.thickness * first.density, 1e-10)


@pytest.mark.parametrize(
    ("problem", "settings", "message"),
    [
        (sl.Problem(WATER, 373.124, 380, "liquid"), {}, "use solve_exact"),
        (
            sl.Problem(WATER, 300, lambda x: 270 + 1e4 * x, thickness=0.1),
            {},
            "several phases: use solve_enthalpy",
        ),
        (sl.Problem(WATER, 300, lambda x: math.nan), {}, "initial_temperature"),
        (sl.Problem(WATER, lambda t: 300 + math.sin(1e9 * t * t), 290), {}, "turns round"),
        (sl.Problem(WATER, RAMP, 260), {"t_start": 0.5}, "t_start must be 0"),
        (THREE_PHASE, {"rtol": 0}, "rtol"),
        (THREE_PHASE, {"t_end": 0}, "later than"),
    ],
)
def test_refusals(problem, settings, message):
    with pytest.raises(sl.InputError, match=message):
        sl.solve_tracking(problem, **{"t_end": 1.0} | settings)
