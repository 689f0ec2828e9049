import math

import numpy as np
import pytest
import shapely

from persistcov_ros.coverage.grid import Grid, Layout
from persistcov_ros.model.site import Area, Site


def test_cell_edges_lie_on_multiples_of_the_size_also_west_and_south_of_the_origin():
    layout = Layout.covering(shapely.box(-7, -1, 5, 9), 3.0)
    assert layout == (-9.0, -3.0, 3.0, 5, 4)
    assert layout.centre(layout.cell_at((-0.1, 3.0))) == (-1.5, 4.5)
    assert layout.cell_at((-99, -99)) == 0 and layout.cell_at((99, 99)) == 19


def test_a_cell_takes_the_shortest_lifetime_unless_it_is_kept_out_or_needs_no_coverage():
    def columns(name, first, past, lifetime=math.inf):
        return Area(name, shapely.box(first, -5, past, 5), lifetime)

    zones = columns("urgent", 1, 4, 60.0), columns("all", -3, 5, 600.0)
    site = Site(1.0, shapely.box(0, 0, 6, 1), zones, (columns("n", 2, 3),), (columns("k", 3, 4),))
    grid = Grid.of(site)
    assert grid.lifetime.ravel().tolist() == [600, 60, math.inf, math.inf, 600, math.inf]
    assert grid.obstacle.ravel().tolist() == [False, False, False, True, False, False]


@pytest.mark.parametrize("seed", range(12))
def test_the_cells_in_a_large_shape_are_those_whose_centre_it_touches(seed):
    """With holes and walls thinner than a cell, edges through centres, and parts off the grid."""
    rng = np.random.default_rng(seed)
    layout = Layout.covering(shapely.box(0, 0, 600, 500), 2.0)
    outline = shapely.MultiPoint(rng.uniform(-150, 750, (9, 2))).convex_hull
    slits = [shapely.LineString(rng.uniform(0, 600, (2, 2))).buffer(0.3) for _ in range(2)]
    corners = rng.integers(0, 500, (5, 2))
    holes = shapely.box(*corners.T, *(corners + rng.integers(1, 40, (5, 2))).T)
    shape = outline.difference(shapely.union_all([*slits, *holes]))
    centres = np.meshgrid(np.arange(1, 600, 2), np.arange(1, 500, 2), indexing="ij")
    assert np.array_equal(layout.inside(shape), shapely.intersects_xy(shape, *centres))
