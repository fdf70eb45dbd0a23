import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ALUMINIUM, close, log_uniform

import stefan_lib as sl
from stefan_lib.solvers.faces import breakpoints, faces_of

CELSIUS = sl.load_material("aluminium", temperature_unit="C")


def wall_of(condition, material=ALUMINIUM, **settings):
    return faces_of(sl.Problem(material, condition, 298.0, **settings))[0]


def breakpoints_of(q, end):
    return breakpoints([wall_of(sl.HeatFlux(q))], 0.0, end)


def delivered(q, end):
    """The integral of a flux that is constant between its breakpoints."""
    times = breakpoints_of(q, end)
    return np.diff(times) @ wall_of(sl.HeatFlux(q)).at(times[:-1] + np.diff(times) / 2).q


@given(st.lists(st.tuples(st.integers(0, 9), st.floats(-1e3, 1e3)), min_size=1))
def test_a_schedule_at_many_times_is_the_schedule_at_each(points):
    schedule = sl.Schedule(*zip(*sorted(points, key=lambda point: point[0])))
    wall, times = wall_of(sl.HeatFlux(schedule)), np.arange(-1, 11, 0.25)
    close(wall.at(times).q, [schedule(t) for t in times], 0, 1e-12)
    close(wall.at(times, before=True).q, [schedule(t - 1e-12) for t in times], 0, 1e-8)
    assert breakpoints([wall], 0.0, 9.0).tolist() == sorted({0, 9, *schedule.times})


@pytest.mark.parametrize(("material", "zero"), [(ALUMINIUM, 0.0), (CELSIUS, -273.15)])
def test_the_three_exchanges_add(material, zero):
    exchanges = sl.HeatFlux(lambda t: 7 * t) + sl.Convection(10, 300 + zero)
    wall = wall_of(exchanges + sl.Radiation(0.5, lambda t: zero), material)
    flux = wall.flux(wall.at([1.0, 2.0]), 1000 + zero)
    close(flux, np.array([7, 14]) - 7000 - 0.5 * 56703.74419, 1e-13)


def test_a_held_face_an_insulated_one_and_a_line_source():
    wall, back = faces_of(sl.Problem(CELSIUS, lambda t: -t, 20.0, thickness=1.0))
    assert wall.is_held and wall.at([3.0]).held == -3
    assert not back.is_held and back.flux(back.at(3.0), 20.0) == 0
    assert wall_of(sl.LineSource(200), geometry="cylinder").at(1.0).q == 200
    with pytest.raises(sl.InputError, match="the wall's temperature .* absolute zero"):
        wall.at([1.0, 300.0])


def test_a_function_that_fails_has_a_breakpoint_there():
    close(breakpoints_of(lambda t: math.sqrt(0.6 - t), 1.0), [0, 0.6, 1], 1e-15)


def test_the_peaks_of_a_function_are_breakpoints():
    close(breakpoints_of(math.sin, 6.0), [0, math.pi / 2, 3 * math.pi / 2, 6], 0, 2e-4)


@settings(max_examples=8)
@given(st.integers(1, 32), log_uniform(2e-5, 1e-2), st.floats(0, 0.9), st.sampled_from([0, 1e-3]))
def test_every_pulse_of_a_train_is_found(count, width, delay, background):
    def q(t):
        return background + (1.0 if delay <= t % 1 < delay + width * count / 4 else 0.0)

    close(delivered(q, count), count * (background + width * count / 4), 1e-9)


@pytest.mark.parametrize(
    "q",
    [
        lambda t: 1e9 * (t % 0.1 < 1e-9),
        lambda t: 1e3 + 1e9 * (0 < t - 1 / 3 < 1e-9),
        lambda t: 1e3 * t + 1e9 * math.exp(-(((t % 0.01 - 0.005) / 3e-8) ** 2)),
    ],
    ids=["only the first is seen", "none is seen", "smooth, on a slope"],
)
def test_pulses_too_short_to_find_are_reported(q):
    with pytest.warns(sl.StefanWarning, match="may have been missed: give it as a Schedule"):
        breakpoints_of(q, 1.0)


@pytest.mark.parametrize(
    "q",
    [lambda t: 5.0, lambda t: 5.0 * (t < 2), lambda t: 5.0 * (t <= 1), math.sqrt, lambda t: t % 2],
)
def test_a_plain_function_draws_no_warning(q):
    assert breakpoints_of(q, 1.0).tolist() == [0, 1]


@pytest.mark.parametrize("delay", [0.0514, 0.1037, 0.1713])
def test_narrow_pulses_at_odd_times_are_found_on_a_background_that_varies(delay):
    def q(t):
        return t + 1e5 * ((t + delay) % 0.1963 < 2e-6)

    pulses = (1 + delay) // 0.1963
    close(delivered(q, 1.0), 0.5 + 0.2 * pulses, 1e-9)


@pytest.mark.parametrize("days", [12 * 365, 32_749, 60_000])
def test_every_peak_of_a_long_sine_is_found(days):
    """In the second case, the first samples all fall at the same time of day."""
    found = breakpoints_of(lambda t: math.cos(2 * math.pi * t), days)
    close(found, np.arange(2 * days + 1) / 2, 0, 1 / 16)


def test_a_schedule_and_a_function_have_the_same_limit():
    times = np.linspace(0, 1, 1_100_000)
    with pytest.raises(sl.InputError, match="heat flux has 1,099,998 breakpoints .* 1,000,000"):
        breakpoints_of(sl.Schedule(times, times), 1.0)
    with pytest.raises(sl.InputError, match="heat flux turns round more than 1,000,000 times"):
        breakpoints_of(math.sin, 1_100_000 * math.pi)
