"""Ranges, curves, and the properties that follow from them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from support import ALUMINIUM, close

import stefan_lib as sl
from stefan_lib.model.thermodynamics import zones

STEEL = sl.load_material("steel-316l")
HEAT = sl.Curve([300, 1680, 1700], [500, 700, 900])


def test_the_steels_caution_says_how_to_restore_its_range():
    assert '.vary("melting", width=33)' in STEEL.caution
    melting = STEEL.vary("melting", width=33).transitions[0]
    assert (melting.solidus, melting.liquidus) == (1675, 1708)


def test_a_range_mixes_volumes_and_conductivities_by_mass():
    solid, mushy, liquid = zones(STEEL.vary("melting", width=40))
    assert [zone.name for zone in (solid, mushy, liquid)] == ["solid", "solid-liquid", "liquid"]
    quarter = 1691.5 - 10
    close(1 / mushy.density(quarter), 0.75 / 7270 + 0.25 / 6974.58, 1e-14)
    close(mushy.conductivity(quarter), 0.75 * 31.3312 + 0.25 * 28.2758, 1e-14)
    close(mushy.capacity(quarter), 0.75 * 681.898 + 0.25 * 795.49 + 268000 / 40, 1e-14)


@pytest.mark.parametrize("width", [0, 1e-3, 50])
def test_a_range_leaves_the_enthalpy_outside_it_as_it_was(width):
    found = zones(ALUMINIUM.vary("melting", width=width).vary("boiling", width=width))
    close(found[0].enthalpy(298.0), 910 * (298 - 933.6), 1e-14)
    vapour = 383840 + 1042.4 * (2767 - 933.6) + 8964696.404 + 770.69 * (4000 - 2767)
    close(found[-1].enthalpy(4000.0), vapour, 1e-12)


@given(st.floats(100, 1674), st.floats(1709, 3000))
def test_enthalpy_is_the_integral_of_a_specific_heat_that_varies(cold, hot):
    def capacity(T):
        share = np.clip((T - 1675) / 33, 0, 1)
        return (1 - share) * HEAT(T) + share * 795.49

    solid, _, liquid = zones(STEEL.vary("melting", width=33).vary("solid", specific_heat=HEAT))
    sensible = quad(capacity, cold, hot, points=[300, 1675, 1680, 1700, 1708])[0]
    close(liquid.enthalpy(hot) - solid.enthalpy(cold), sensible + 268000, 1e-11)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: sl.Curve([2, 1], [1, 1]), "must rise"),
        (lambda: sl.Curve([1, 1], [1, 2]), "must rise"),
        (lambda: sl.Curve([1, 2], [1]), "one value for each"),
        (lambda: sl.Phase("a", sl.Curve([1, 2], [1, 0]), 1, 1), "a density must be positive"),
        (lambda: sl.Phase("a", lambda T: 1, 1, 1), "a density must be a number"),
        (lambda: sl.Phase("a", HEAT, 1, 1).diffusivity, "varies with temperature"),
        (lambda: STEEL.vary("solid", density=sl.Curve([-20, 20], [1, 2])), "temperature_unit"),
        (lambda: sl.Transition(300, -1), "must not be negative"),
        (lambda: sl.Transition(300, 1, -1), "must not be negative"),
        (lambda: sl.Transition(300, 1, 1e-20), "round-off"),
        (lambda: ALUMINIUM.vary("boiling", width=4000), "out of order"),
        (lambda: ALUMINIUM.vary("melting", width=2000), "absolute zero"),
    ],
)
def test_refusals(build, message):
    with pytest.raises(sl.InputError, match=message):
        build()


@pytest.mark.parametrize("unit", ["K", "C"])
@pytest.mark.parametrize("name", sl.material_names())
def test_a_latent_heat_in_kilojoules_is_suspected(name, unit):
    material = sl.load_material(name, unit)
    for step, cold, hot in material.steps():
        with pytest.warns(sl.StefanWarning, match="kJ/kg") as caught:
            material.vary(f"{cold.name}-{hot.name}", latent_heat=step.latent_heat / 1000)
        assert caught[0].filename == __file__


def test_a_weak_transition_within_a_solid_is_not_suspected():
    iron = [sl.Phase("ferrite", 7570, 30, 750), sl.Phase("austenite", 7650, 28, 610)]
    assert sl.Material("iron", iron, [sl.Transition(1185, 3e3)]).transitions[0].latent_heat == 3e3
