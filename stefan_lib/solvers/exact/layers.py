"""What an exact solution tells other solvers about each of its layers."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stefan_lib.model.materials import Phase
from stefan_lib.solvers.exact.similarity import share, tail


@dataclass(frozen=True)
class Layer:
    """A plane layer of constant properties, in the mass coordinate m = 2μ√t."""

    phase: Phase
    index: int  # of the phase in the material
    near_temperature: float  # on the wall's side
    far_temperature: float
    start: float  # the μ of its near edge
    width: float  # in μ; inf for the last layer
    latent_heat: float  # of the front on its far side: negative in cooling, 0 for the last layer

    @property
    def scale(self) -> float:
        """ρ√α: the μ at which η = 1."""
        return self.phase.density * math.sqrt(self.phase.diffusivity)

    def remaining(self, depth: ArrayLike) -> Any:
        """The part of the layer's change in temperature that lies beyond `depth`, a width in μ."""
        start, depth = self.start / self.scale, np.asarray(depth) / self.scale
        if self.width == math.inf:
            return tail(start, depth)
        return 1 - share(start, depth, self.width / self.scale)

    def temperature(self, depth: ArrayLike) -> Any:
        """The temperature at μ = `start` + `depth`."""
        drop = self.near_temperature - self.far_temperature
        return self.far_temperature + drop * self.remaining(depth)
