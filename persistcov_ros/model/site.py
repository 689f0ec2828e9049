"""The mission map as shapes, in metres east and north of the origin."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import shapely

Point = tuple[float, float]

CIRCLE_QUARTER_SEGMENTS = 64


@dataclass(frozen=True)
class Area:
    """One named polygon. Names are unique among the areas of one role."""

    name: str
    polygon: shapely.Polygon
    lifetime: float = math.inf  # s; finite for zones only

    @classmethod
    def circle(cls, name: str, center: Point, radius: float, lifetime: float = math.inf) -> Area:
        return cls(name, shapely.Point(center).buffer(radius, CIRCLE_QUARTER_SEGMENTS), lifetime)


@dataclass(frozen=True)
class Site:
    """The map. Its boundary and cell size never change in flight, so cell numbers stay valid."""

    cell_size: float
    boundary: shapely.Polygon
    zones: tuple[Area, ...]
    no_coverage: tuple[Area, ...] = ()
    keep_out: tuple[Area, ...] = ()

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        """Many caches are keyed by the site, and a polygon is hashed by writing it out."""
        return hash((self.cell_size, self.boundary, self.zones, self.no_coverage, self.keep_out))

    @cached_property
    def keep_out_tree(self) -> shapely.STRtree:
        return shapely.STRtree([area.polygon for area in self.keep_out])

    @cached_property
    def open_air(self) -> shapely.Geometry:
        """Inside the boundary and outside every keep-out, with no margin."""
        air = self.boundary.difference(shapely.union_all([a.polygon for a in self.keep_out]))
        # A precision grid on any shape is inherited, and a fine buffer of it can come out empty.
        return shapely.set_precision(air, 0.0)
