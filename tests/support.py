"""What several test modules share."""

import json
from pathlib import Path

import numpy as np
from hypothesis import strategies as st

import stefan_lib as sl

ROOT = Path(__file__).parents[1]
ALUMINIUM, WATER = sl.load_material("aluminium"), sl.load_material("water")
TWO_PHASE, THREE_PHASE = (sl.Problem(ALUMINIUM, wall, 298.0) for wall in (2200.0, 5000.0))
CASE_FILE = 'material = "aluminium"\nwall = 5000.0\ninitial_temperature = 298.0\n'


def reference(name):
    return json.loads((ROOT / "tests" / "reference" / f"{name}.json").read_text())


EXACT_CASES = reference("exact")["cases"]


def problem_of(case):
    material = {key: case[key] for key in ("name", "phases", "transitions")}
    start = case["initial_temperature"], case.get("initial_phase")
    return sl.Problem(sl.load_material(material), case["wall"], *start)


def close(actual, expected, rtol, atol=0.0):
    np.testing.assert_allclose(actual, expected, rtol=rtol, atol=atol)


def log_uniform(low, high):
    return st.floats(np.log(low), np.log(high)).map(lambda value: float(np.exp(value)))


@st.composite
def materials(draw, coldest=10_001.0):
    """Two to four phases, over the whole range of properties that the docs promise."""
    count = draw(st.integers(2, 4))
    ranges = [(0.05, 2e4), (0.01, 400), (100, 1.5e4)]
    phases = [sl.Phase(f"p{i}", *(draw(log_uniform(*r)) for r in ranges)) for i in range(count)]
    marks = coldest + np.cumsum([draw(log_uniform(0.01, 3e3)) for _ in range(count - 1)])
    steps = [sl.Transition(mark, draw(log_uniform(1e3, 1e7))) for mark in marks]
    return sl.Material("drawn", phases, steps)
