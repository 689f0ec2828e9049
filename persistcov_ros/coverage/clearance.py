"""The airspace that is left once a vehicle keeps its distance from every edge."""

from __future__ import annotations

import shapely

SLACK = 0.5  # m that plans keep from an edge, on top of the vehicle's tolerance
_DETAIL = 0.05  # m; finer wiggles in an outline only cost time


def clear_of_edges(air: shapely.Geometry, margin: float) -> list[shapely.Polygon]:
    """The separate parts of `air` that are `margin` from its edges."""
    inner = air.simplify(_DETAIL).buffer(-margin, 4)
    return [part for part in shapely.get_parts(inner) if not part.is_empty]
