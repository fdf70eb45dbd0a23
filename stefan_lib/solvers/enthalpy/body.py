"""The cells of a body, and their state."""

from typing import NamedTuple

from stefan_lib.model.arrays import Array
from stefan_lib.solvers.enthalpy.kirchhoff import Indices, KirchhoffTable


class Body(NamedTuple):
    """What never changes. Arrays run over the nodes: the wall, the cells and the back."""

    table: KirchhoffTable
    mass: Array  # 0 for the two faces
    dimensions: int
    hollow: float  # the volume within the wall
    wall_area: float  # 1 for a line source, whose power is given in place of a flux
    kelvin: float  # the absolute temperature of the table's base


class State(NamedTuple):
    """What a step changes."""

    u: Array  # the enthalpy of each cell, between the temperatures of the two faces
    piece: Indices  # of the table, for each node
    flow: Array  # of heat, from each node to the next

    def copy(self) -> "State":
        return State(self.u.copy(), self.piece.copy(), self.flow.copy())


def temperatures(table: KirchhoffTable, state: State) -> Array:
    """Of each node, from the table's base."""
    return table.T[state.piece] + table.dT[state.piece] * (state.u - table.u[state.piece])


class Levels(NamedTuple):
    """The states at the ends of some steps, a row for each."""

    u: Array
    piece: Indices
    flow: Array
    time: Array
    heat: Array  # that each step let in through the wall, and through the back

    def first(self, rows: int) -> "Levels":
        return Levels._make(array[:rows] for array in self)

    def copy(self) -> "Levels":
        return Levels._make(array.copy() for array in self)
