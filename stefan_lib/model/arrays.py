"""The arrays that the package passes around, the size of one, and a sample of its rows."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

LEAST_DIVISOR = 1e-300  # in place of 0, so that 0 over it is 0


def root_mean_square(values: Array, weights: Array) -> float:
    """Of all the values, with a weight for each row."""
    sizes = np.abs(values).reshape(len(weights), -1)
    largest = float(sizes.max())
    scaled = sizes / (largest or 1.0)  # a solver that blew up must not overflow the squares
    return largest * float(np.average((scaled**2).mean(axis=1), weights=weights)) ** 0.5


def spread(count: int, most: int) -> NDArray[np.int_]:
    """The indices of at most so many of `count` rows, evenly from the first to the last."""
    return np.linspace(0, count - 1, min(most, count)).round().astype(int)
