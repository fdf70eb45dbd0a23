"""Similarity solutions, whose fronts grow as √t.

`stages` finds the layers that a problem has. `constant`, `varying` or `curved` puts them in their
places, and `solution` reads every field from them in the same way.
"""

from stefan_lib.solvers.exact.solution import ExactSolution
from stefan_lib.solvers.exact.solve import solve_exact

__all__ = ["ExactSolution", "solve_exact"]
