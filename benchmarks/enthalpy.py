"""The enthalpy method, on a lake under hourly weather and on the paper's case."""

from collections.abc import Iterator

import numpy as np
from measure import PAPER, Row, megabytes, seconds, yardstick
from scipy.signal import lfilter

import stefan_lib as sl

YEAR = 365 * 86_400.0


def lake(years: int) -> sl.Problem:
    """Five metres of water, under seasons, days, and seeded spells that last a few days."""
    hours = np.arange(8760 * years + 1)
    spells = lfilter([0.7], [1, -0.98], np.random.default_rng(0).normal(size=len(hours)))
    air = 4 - 7 * np.cos(2 * np.pi * hours / 8760) - 2 * np.cos(2 * np.pi * hours / 24) + spells
    water = sl.load_material("water", temperature_unit="C")
    return sl.Problem(water, sl.Convection(20, sl.Schedule(3600.0 * hours, air)), 4, thickness=5)


def decade() -> None:
    sl.solve_enthalpy(lake(10), t_end=10 * YEAR).temperature(0.1, 9.1 * YEAR)


def rows() -> Iterator[Row]:
    one, ten = lake(1), lake(10)
    run = sl.solve_enthalpy(one, t_end=YEAR)  # which also compiles
    year = seconds(lambda: sl.solve_enthalpy(one, t_end=YEAR))
    yield "a year of hourly weather, with its error estimate / dgtsv", year / yardstick(), 40_000

    finer = sl.solve_enthalpy(one, t_end=YEAR, cells=4 * run.cells, steps=3 * len(run.times))
    days = np.linspace(0, YEAR, 366)
    gap = max(abs(run.thicknesses(t)["solid"] - finer.thicknesses(t)["solid"]) for t in days)
    yield "  its ice, against four times the cells (mm)", 1e3 * gap, 0.5

    years = seconds(lambda: sl.solve_enthalpy(ten, t_end=10 * YEAR), tries=2)
    yield "ten years / dgtsv", years / yardstick(), 400_000
    yield "  over one year", years / year, None
    yield "  their peak memory (MB)", megabytes("enthalpy", "decade()"), 500
    paper = seconds(lambda: sl.solve_enthalpy(PAPER, t_end=5))
    yield "the paper's three phases, with the defaults / dgtsv", paper / yardstick(), None
