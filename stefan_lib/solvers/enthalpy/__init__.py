"""The enthalpy method: any material, face and geometry, on cells of fixed mass."""

from stefan_lib.solvers.enthalpy.solve import solve_enthalpy

__all__ = ["solve_enthalpy"]
