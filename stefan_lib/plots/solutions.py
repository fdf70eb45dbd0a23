"""What `comparisons` takes from the pictures of solutions."""

from stefan_lib.plots.histories import marked_times, plot_fronts
from stefan_lib.plots.profiles import plot_profile

__all__ = ["marked_times", "plot_fronts", "plot_profile"]
