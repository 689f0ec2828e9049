"""The waypoints that lead an autopilot's Return round keep-outs and other vehicles' pads.

The autopilot flies straight to the first waypoint from wherever its Return starts. So that one
must be in sight from every place where the vehicle may stop before the next way is on board.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np
import shapely

from persistcov_ros.feasibility.way_home import Way, WayFinder, length_of, ways_over
from persistcov_ros.model.site import Point, Site

Stretch = tuple[Point, Point]  # a Return may start anywhere between the two

_ROOMY = 2.0  # m beyond the tolerance, where there is room, since PX4 cuts corners
_SIGHT_MARGIN = 0.75  # of the tolerance, between a leg and an edge
_OCTAGON = math.cos(math.pi / 8)  # inner radius over outer
_COLUMN_SLACK = 1.0  # m by which a leg may cut into the octagon round a column
_LOOKS_ROUND = 100.0  # m beyond the pads in which a way round them is sought
_NOOK = 200.0  # m² behind a column, which a Return is out of before the other comes down


@lru_cache(maxsize=16)
def _air_within(site: Site, margin: float) -> shapely.Geometry:
    air = site.open_air.buffer(-margin, 2)
    shapely.prepare(air)
    return air


class ReturnRouter:
    """Chooses ways to `pad`, which keep `clearance` from the `columns` where that is possible."""

    def __init__(
        self, site: Site, tolerance: float, pad: Point, columns: Sequence[Point], clearance: float
    ) -> None:
        self.site, self.pad, self.columns = site, pad, tuple(columns)
        self._tolerance = tolerance
        self._air = _air_within(site, _SIGHT_MARGIN * tolerance)
        self._centres = shapely.points(np.reshape(self.columns, (-1, 2)))
        to_pad = shapely.distance(self._centres, shapely.Point(pad))
        self._radii = np.clip(to_pad - 0.5, 0.1, clearance / _OCTAGON)
        self._needed = _OCTAGON * self._radii - _COLUMN_SLACK
        self._clear_way: Way = ()  # the last that was found to keep off the columns

    def serves(self, way: Way, starts: Sequence[Stretch], clear_of_columns: bool = True) -> bool:
        """Whether the first waypoint of `way` is in sight from all of `starts`, and if asked,
        whether all of it keeps off the columns."""
        corners = np.array([(*start, *end, *way[0]) for start, end in starts]).reshape(-1, 3, 2)
        fans = shapely.convex_hull(shapely.linestrings(corners))
        if not shapely.covers(self._air, fans).all():
            return False
        if not (clear_of_columns and self.columns):
            return True
        if len(way) > 1 and way != self._clear_way:
            if (shapely.distance(shapely.linestrings(way), self._centres) < self._needed).any():
                return False
            self._clear_way = way
        crosses = shapely.distance(fans[:, None], self._centres) < self._needed
        if not crosses.any():
            return True
        # It is out of a column that it starts in before that one's vehicle comes down.
        lines = shapely.linestrings(corners[:, :2])
        return bool((shapely.distance(lines[:, None], self._centres) < self._radii)[crosses].all())

    def choose(self, starts: Sequence[Stretch]) -> Way:
        """The shortest way that serves `starts`. Or else one that cuts least into the columns, and
        at last one that serves only the soonest start."""
        if self.serves((self.pad,), starts):
            return (self.pad,)
        places = list(dict.fromkeys(place for stretch in starts for place in stretch))
        here = places[0]
        ways = {
            way[k:]: None
            for place in dict.fromkeys((here, starts[0][1], places[-1]))
            for way in self._ways_from(place)
            for k in range(min(len(way), 3))
        }
        best_first = sorted(
            ways, key=lambda w: (self._intrusion((here, *w)), length_of((here, *w)))
        )
        for count, strict in ((len(starts), True), (len(starts), False), (1, False)):
            for way in best_first:
                if self.serves(way, starts[:count], strict):
                    return way
        return next(self._ways_from(starts[0][1]), (self.pad,))

    def _ways_from(self, start: Point) -> Iterator[Way]:
        """One that avoids the columns, if there is such a way, and one that ignores them."""
        roomy, tight = self._tolerance + _ROOMY, self._tolerance
        for finders in (self._round_columns, [ways_over(self.site, m) for m in (roomy, tight)]):
            for finder in finders:
                way = finder.find(start, self.pad)
                if way and self._stays_in_the_air(way[1:]):
                    yield way
                    # Where columns close a roomy gap, its way begins straight through them.
                    if finders is not self._round_columns or not self._intrusion(way):
                        break

    def _intrusion(self, way: Way) -> int:
        """Metres by which it cuts into the columns that it does not start in."""
        if len(way) < 2:
            return 0
        depths = self._needed - shapely.distance(shapely.linestrings(way), self._centres)
        outside = shapely.distance(shapely.Point(way[0]), self._centres) >= self._radii
        return math.ceil(depths[outside].clip(0.0).sum())

    def _stays_in_the_air(self, way: Way) -> bool:
        legs = list(pairwise(way))
        return not legs or bool(shapely.covers(self._air, shapely.linestrings(legs)).all())

    @cached_property
    def _round_columns(self) -> list[WayFinder]:
        octagons = list(shapely.buffer(self._centres, self._radii, quad_segs=2))
        margins = (self._tolerance + _ROOMY, self._tolerance) if octagons else ()
        return [WayFinder(self.site, margin, octagons) for margin in margins]


class SharedLevelRouter(ReturnRouter):
    """Also keeps off the pads of `other_waves`, unless that leaves no way round the `columns`.

    After a lost link the waves are apart in time. Any other fail-safe may start them together.
    """

    def __init__(
        self,
        site: Site,
        tolerance: float,
        pad: Point,
        columns: Sequence[Point],
        clearance: float,
        other_waves: Sequence[Point],
    ) -> None:
        super().__init__(site, tolerance, pad, (*columns, *other_waves), clearance)
        self._own_wave = ReturnRouter(site, tolerance, pad, columns, clearance)
        self._second_best: Way | None = None

    def serves(self, way: Way, starts: Sequence[Stretch], clear_of_columns: bool = True) -> bool:
        if way is self._second_best:
            return self._own_wave.serves(way, starts, clear_of_columns)
        return super().serves(way, starts, clear_of_columns)

    def choose(self, starts: Sequence[Stretch]) -> Way:
        if self.serves(way := super().choose(starts), starts):
            return way
        self._second_best = self._own_wave.choose(starts)
        return self._second_best


@lru_cache(maxsize=1024)
def area_behind(
    site: Site, pad: Point, columns: tuple[Point, ...], separation: float, tolerance: float
) -> float:
    """Square metres of the air near the `columns` from which no way to `pad` goes round them."""
    if not columns:
        return 0.0
    place, centres = shapely.Point(pad), shapely.points(columns)
    near = shapely.multipoints([pad, *columns]).envelope.buffer(_LOOKS_ROUND).bounds
    parts = shapely.get_parts(shapely.clip_by_rect(_air_within(site, tolerance), *near))
    air = min(parts, key=place.distance, default=place).buffer(0.0)
    radii = np.clip(shapely.distance(centres, place) - 0.5, 0.1, separation + 2.0 * tolerance)
    left = air - shapely.union_all(shapely.buffer(centres, radii / _OCTAGON, quad_segs=2))
    _, *others = sorted(shapely.get_parts(left), key=place.distance) or [place]
    return float(sum(part.area for part in others if part.area > _NOOK))


def exposed_to_straight_return(site: Site, pad: Point) -> list[str]:
    """The keep-outs, and the boundary if it is concave, that have open air behind them."""
    reach = shapely.hausdorff_distance(shapely.Point(pad), site.boundary)
    outside = shapely.get_parts(site.boundary.convex_hull.difference(site.boundary))
    shapes = [(f"keep-out {area.name}", area.polygon) for area in site.keep_out]
    shapes += [("the boundary", part) for part in outside if part.area > 1.0]
    names = []
    for name, shape in shapes:
        x, y = shape.representative_point().coords[0]
        corners = shapely.get_coordinates(shape)
        inner = corners + 0.01 * ((x, y) - corners)  # so that a line along an edge does not count
        away = (inner - pad) / np.maximum(np.hypot(*(inner - pad).T), 1e-6)[:, None]
        behind = shapely.linestrings(np.stack([inner, inner + reach * away], axis=1))
        if shapely.intersects(behind, _air_within(site, 1.0)).any():
            names.append(name)
    return list(dict.fromkeys(names))
