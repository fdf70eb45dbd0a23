"""Similarity solutions, whose fronts grow as √t."""

from stefan_lib.solvers.exact.solve import ExactSolution, require_self_similar, solve_exact

__all__ = ["ExactSolution", "require_self_similar", "solve_exact"]
