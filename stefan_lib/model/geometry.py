"""The areas and volumes of planes, cylinders and spheres."""

import math
from typing import Any, NamedTuple

DIMENSIONS = {"plane": 1, "cylinder": 2, "sphere": 3}
_UNIT_AREAS = {1: 1.0, 2: 2 * math.pi, 3: 4 * math.pi}  # of the surface at x = 1, by dimensions


class Shape(NamedTuple):
    """Areas and volumes are per square metre of a plane, and per metre of a cylinder."""

    dimensions: int

    def area(self, x: Any) -> Any:
        return _UNIT_AREAS[self.dimensions] * x ** (self.dimensions - 1)

    def mean_area(self, inner: Any, outer: Any) -> Any:
        """A shell's volume over its thickness. Simpson's rule is exact here."""
        return (self.area(inner) + 4 * self.area((inner + outer) / 2) + self.area(outer)) / 6

    def volume(self, x: Any) -> Any:
        """Within the distance x."""
        return self.area(x) * x / self.dimensions

    def radius(self, volume: Any) -> Any:
        """The distance that holds this volume."""
        return (volume * self.dimensions / _UNIT_AREAS[self.dimensions]) ** (1 / self.dimensions)
