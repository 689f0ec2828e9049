import math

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
