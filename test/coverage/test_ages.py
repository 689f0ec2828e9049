import numpy as np
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from persistcov_ros.coverage.ages import Ages
from persistcov_ros.coverage.grid import Layout

LAYOUT = Layout(-30.0, 12.0, 3.0, 20, 14)
CELLS = shapely.buffer(
    shapely.points([LAYOUT.centre(cell) for cell in range(20 * 14)]), 1.5, cap_style="square"
)
PLACES = st.integers(-600, 700).map(lambda tenths: tenths / 10 + 0.0123)
LOOKS = st.tuples(PLACES, PLACES, st.sampled_from([0.5, 8.0, 15.0]), st.integers(101, 200))


@settings(max_examples=60)
@given(st.lists(LOOKS, max_size=8))
def test_a_cell_is_as_old_as_the_latest_footprint_that_touched_any_point_of_it(looks):
    ages, seen = Ages(LAYOUT), np.full(len(CELLS), 100.0)
    ages.reset(0.0, 100.0)
    for x, y, radius, t in looks:
        ages.look(x, y, radius, t)
        touched = shapely.distance(CELLS, shapely.Point(x, y)) <= radius
        seen[touched] = np.maximum(seen[touched], t)
    assert np.array_equal(ages.at(250.0), 250.0 - seen)
    news = ages.sightings()
    assert sorted(news.cells) == list(np.flatnonzero(seen > 100))
    assert np.array_equal(news.seen, seen[news.cells])
    assert not ages.sightings().cells.size
