import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from support import ALUMINIUM, WATER, close, log_uniform, materials, reference

import stefan_lib as sl

LANDAU = reference("landau")["cases"]
UNIT = sl.load_case(LANDAU[0]["case"]).material  # all its properties are 1, and it melts at 1


def ablating(material, wall, start, **settings):
    return sl.Problem(material, wall, start, ablation=True, **settings)


def story(run):
    return [f"{event.phase} {event.kind}" for event in run.events]


def heat_to_remove(material, start):
    """h_top − h_0, for a body in the coldest phase."""
    marks = [start, *(step.temperature for step in material.transitions)]
    sensible = np.diff(marks) @ [phase.specific_heat for phase in material.phases[:-1]]
    return sensible + sum(step.latent_heat for step in material.transitions)


@pytest.mark.parametrize("rtol", [1e-3, 1e-6, 1e-8])
@pytest.mark.parametrize("case", LANDAU, ids=["L=1", "L=0.2"])
def test_landaus_problem(case, rtol):
    run = sl.solve_tracking(sl.load_case(case["case"]), t_end=5, rtol=rtol)
    close(run.removed(case["times"]), case["removed"], 10 * rtol, 2e-9)
    assert story(run) == ["liquid starts to leave"] and run.phases(5) == ("solid",)
    close(run.events[0].time, math.pi / 4, 10 * rtol)
    assert run.removed(0.7) == 0 and run.temperature(0, 2.0) == 1
    assert run.energy_balance().error < 10 * rtol
    close(run.energy_balance().enthalpy_gain, 5, 10 * rtol)


@pytest.mark.parametrize("q", [1e9, 1e12])
def test_the_steady_wave_through_three_phases(q):
    """In the wave ρκ ∂T/∂m = −j (h − h_0), so h − h_0 falls exponentially in each phase."""
    (solid, liquid, _), (melting, boiling) = ALUMINIUM.phases, ALUMINIUM.transitions
    total = heat_to_remove(ALUMINIUM, 298)
    j, t = q / total, 30 * (1e9 / q) ** 2
    run = sl.solve_tracking(ablating(ALUMINIUM, sl.HeatFlux(q), 298), t_end=t)
    assert story(run) == ["liquid appears", "vapour starts to leave"]

    warm, hot = melting.temperature - 298, boiling.temperature - melting.temperature
    stored = sum(
        p.density * p.conductivity * rise / j for p, rise in ((solid, warm), (liquid, hot))
    )
    close(q * t - run.removed(t) * total, stored, 1e-4)
    melted = solid.specific_heat * warm + melting.latent_heat
    melt = (
        liquid.density * liquid.diffusivity / j * math.log((total - boiling.latent_heat) / melted)
    )
    close(run.fronts(t), [melt], 1e-6)
    x = np.linspace(0, 5, 20) * melt
    close(run.velocity(x, t) * run.density(x, t), -j, 1e-6)
    close(run.heat_flux(x, t), j * (run.enthalpy(x, t) - run.enthalpy(1e3, 0)), 1e-4)
    beyond = solid.density * solid.diffusivity / j
    close(run.temperature(melt + beyond, t), 298 + warm / math.e, 1e-6)


@settings(max_examples=12)
@given(materials(coldest=500), log_uniform(1e-2, 400), log_uniform(0.1, 100))
def test_a_slab_burns_through_when_energy_says(material, below, strength):
    first, start = material.phases[0], material.transitions[0].temperature - below
    mass, total = 0.01 * first.density, heat_to_remove(material, start)
    least = min(phase.density * phase.conductivity for phase in material.phases)
    q = strength * least * (material.transitions[-1].temperature - start) / mass
    burnt = mass * total / q
    problem = ablating(material, sl.HeatFlux(q), start, thickness=0.01)
    run = sl.solve_tracking(problem, t_end=1.5 * burnt, rtol=1e-5)
    assert run.events[-1][1:] == (material.phases[-2].name, "vanishes")
    close(run.events[-1].time, burnt, 1e-5)
    close(run.removed(1.5 * burnt), mass, 1e-12)
    close(run.energy_balance()[:2], mass * total, 1e-5)


def test_a_run_answers_after_it_has_burnt_through():
    run = sl.solve_tracking(ablating(UNIT, sl.HeatFlux(1), 0, thickness=1), t_end=3)
    assert run.t_end == run.times[-1] == 3 and run.phases(1.99) == ("solid",)
    assert run.phases(2.5) == () and run.fronts([2.5, 3]).shape == (2, 0)
    assert run.masses(3) == run.thicknesses(3) == {"solid": 0, "liquid": 0}
    close(run.masses(1.5)["solid"] + run.removed(1.5), 1, 1e-12)
    close(run.temperature([0, 1], 3), 1, 1e-6)
    for field in (run.velocity, run.pressure, run.heat_flux):
        assert not field([0, 1], 3).any()
    assert "burnt through" in repr(run)


def test_removal_starts_and_stops_with_each_pulse():
    times = [3 * k + t for k in range(4) for t in (0, 0, 1, 1)]
    beam = sl.HeatFlux(sl.Schedule(times, [0, 2, 2, 0] * 4))
    run = sl.solve_tracking(ablating(UNIT, beam, 0), t_end=12)
    assert story(run) == ["liquid starts to leave", "liquid stops leaving"] * 4
    assert [event.time for event in run.events[1::2]] == [1, 4, 7, 10]
    close(run.events[0].time, math.pi / 16, 1e-6)
    assert run.removed(1) == pytest.approx(run.removed(3), rel=1e-12) and run.removed(4) > 0
    close(run.energy_balance().enthalpy_gain, 8, 1e-6)


def test_removal_stops_when_conduction_takes_all_of_a_fading_flux():
    beam = sl.HeatFlux(lambda t: 3 * math.sin(t) ** 2)
    run = sl.solve_tracking(ablating(UNIT, beam, 0), t_end=6, rtol=1e-8)
    assert story(run) == ["liquid starts to leave", "liquid stops leaving"] * 2
    for event in run.events:
        close(run.heat_flux(0, event.time), beam.q(event.time), 1e-5)
    assert (np.diff(run.removed(np.linspace(0, 6, 500))) > -1e-12).all()
    close(run.energy_balance().enthalpy_gain, quad(beam.q, 0, 6)[0], 1e-7)


@pytest.mark.parametrize(("gap", "events"), [(1e-18, 1), (1e-6, 3)])
def test_a_pause_counts_only_if_the_wall_cools(gap, events):
    """The surface falls by about 100 √gap."""
    times = np.array([0, 0, gap, gap]) + 1e-4
    beam = sl.HeatFlux(sl.Schedule(times, [100, 1, 1, 100]))
    run = sl.solve_tracking(ablating(UNIT, beam, 0), t_end=2e-4)
    assert len(run.events) == events and run.energy_balance().error < 1e-6


def test_a_picosecond_pulse_late_in_a_run_does_what_it_does_at_the_start():
    def drilled(start):
        times = start + 2.0**-40 * np.array([0, 0, 1, 1])
        beam = sl.HeatFlux(sl.Schedule(times, [0, 1e16, 1e16, 0]))
        return sl.solve_tracking(ablating(ALUMINIUM, beam, 298), t_end=1).removed(1)

    close(drilled(0.5), drilled(0.0), 1e-6)


def drilling(pulses):
    times = [1e-4 * k + t for k in range(pulses) for t in (0, 0, 1e-8, 1e-8)]
    return ablating(ALUMINIUM, sl.HeatFlux(sl.Schedule(times, [0, 1e13, 1e13, 0] * pulses)), 298)


def test_a_pulse_is_as_well_resolved_in_a_long_run_as_in_a_short_one():
    short = sl.solve_tracking(drilling(1), t_end=2e-8, rtol=1e-8)
    long, times = sl.solve_tracking(drilling(1), t_end=10), [5e-12, 1e-10, 9e-9, 1.1e-8]
    close(long.fronts(times), short.fronts(times), 0, 1e-6 * short.fronts(9e-9)[0])
    close(long.removed(10), short.removed(2e-8), 1e-7)
    close(long.energy_balance().enthalpy_gain, 1e5, 1e-6)


def test_a_run_that_is_too_long_to_keep_whole_gives_the_same_answers(monkeypatch):
    whole = sl.solve_tracking(drilling(3), t_end=3e-4, rtol=1e-4)
    monkeypatch.setattr("stefan_lib.solvers.tracking.stepping.KEPT_VALUES", 0)
    stored = pickle.dumps(sl.solve_tracking(drilling(3), t_end=3e-4, rtol=1e-4))
    run, x = pickle.loads(stored), np.array([0, 1e-8, 1e-6, 1e-4])
    assert len(stored) < len(pickle.dumps(whole)) / 2
    assert (run.events, run.error) == (whole.events, whole.error)
    for t in (3e-4, 1e-4, 2.00005e-4, 1e-8, 1.000105e-4):
        for field in ("temperature", "heat_flux", "enthalpy", "velocity", "pressure"):
            close(getattr(run, field)(x, t), getattr(whole, field)(x, t), 1e-12)
        assert run.energy_balance(t) == whole.energy_balance(t)
        assert run.masses(t) == whole.masses(t)


def test_a_long_train_computes_its_fields_again_unless_its_function_has_changed():
    """Some fifty pulses fill the memory that a run may keep. A steady lamp shines beside them."""
    lamp = 1.0
    wall = drilling(60).wall + sl.Convection(lambda t: lamp, 1e6)
    run = sl.solve_tracking(ablating(ALUMINIUM, wall, 298), t_end=6e-3)
    lamp = 2.0
    with pytest.raises(sl.InputError, match="has changed"):
        run.temperature(0, 5.95e-3)
    lamp = 1.0
    close(run.energy_balance(5.95e-3).enthalpy_gain, 60 * 1e5 + 5.95e-3 * 1e6, 1e-5)


def test_a_cooled_slab_thins_until_it_conducts_all_the_flux():
    run = sl.solve_tracking(ablating(UNIT, sl.HeatFlux(4), 0, thickness=1, back=0), t_end=50)
    assert story(run) == ["liquid starts to leave"]
    close(run.thicknesses(50)["solid"], 1 / 4, 1e-6)


def test_a_body_at_its_transition_loses_what_the_latent_heat_allows():
    beam = sl.HeatFlux(sl.Schedule([0, 2, 3, 3], [3, 0, 0, 1]))
    run = sl.solve_tracking(ablating(UNIT, beam, 1), t_end=4)
    close(run.removed([1, 3, 4]), [2.25, 3, 4], 1e-6)
    assert story(run) == [
        f"liquid {kind}" for kind in ("starts to leave", "stops leaving", "starts to leave")
    ]
    close([event.time for event in run.events], [0, 2, 3], 0, 1e-6)


def test_what_melts_at_the_back_leaves_when_the_wall_reaches_it():
    run = sl.solve_tracking(ablating(UNIT, sl.HeatFlux(2), 0, thickness=1, back=1.5), t_end=3)
    assert story(run)[-2:] == ["solid vanishes", "liquid vanishes"] and run.phases(3) == ()
    close(run.removed(3), 1, 1e-12)
    assert run.energy_balance().error < 1e-6 and run.energy_balance().heat_in > 2


@settings(max_examples=5)
@given(st.floats(0.1, 10))
def test_hot_gas_that_ablates_the_wall_gives_it_a_constant_flux(h):
    run = sl.solve_tracking(ablating(UNIT, sl.Convection(h, 3), 0), t_end=200 / h**2)
    close(np.diff(run.removed([100 / h**2, 200 / h**2])), 100 / h, 1e-6)


def test_without_ablation_nothing_is_removed():
    run = sl.solve_tracking(sl.Problem(UNIT, sl.HeatFlux(1), 0), t_end=2)
    assert run.removed([1, 2]).tolist() == [0, 0] and run.phases(2) == ("liquid", "solid")


@pytest.mark.parametrize(
    ("wall", "start", "message"),
    [
        (lambda t: 2 * math.sin(t), 0, "cannot be held above 1: the liquid leaves as it forms"),
        (sl.HeatFlux(1), lambda x: 2 + x, "cannot start as the liquid"),
    ],
)
def test_functions_that_go_above_the_top_transition_are_refused(wall, start, message):
    with pytest.raises(sl.InputError, match=message):
        sl.solve_tracking(ablating(UNIT, wall, start), t_end=3)


def test_a_wall_held_up_to_the_top_transition_removes_nothing():
    run = sl.solve_tracking(ablating(UNIT, math.sin, 0), t_end=3)
    assert not run.events and run.removed(3) == 0


def test_a_closed_wall_that_gets_too_hot_is_told_of_ablation():
    with pytest.warns(sl.StefanWarning, match="ablation=True"):
        sl.solve_tracking(sl.Problem(WATER, sl.HeatFlux(1e4), 263.15), t_end=3600, rtol=1e-3)
    with pytest.raises(sl.SolverError, match="ablation=True"):
        sl.solve_tracking(sl.Problem(ALUMINIUM, sl.HeatFlux(1e9), 298), t_end=1, rtol=1e-3)
