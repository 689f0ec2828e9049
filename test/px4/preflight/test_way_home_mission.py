from support.vehicles import MISSION

from persistcov_ros.mavlink.wire import mavlink
from persistcov_ros.model.homing.autopilot_return import ReturnPlan
from persistcov_ros.px4.preflight.way_home import is_way_home, landing_items


def test_the_descent_starts_from_two_waypoints_over_the_pad_so_that_it_is_vertical():
    items = landing_items(ReturnPlan(30.0, ((90.0, 40.0), (30.0, -20.0))), MISSION.origin, 35.0)
    _, corner, over_the_pad, again, landing = items
    assert corner != over_the_pad == again and over_the_pad.z == 35.0
    assert (landing.command, landing.x, landing.y) == (mavlink.MAV_CMD_NAV_LAND, again.x, again.y)
    assert is_way_home(items) and not is_way_home(items[1:])
