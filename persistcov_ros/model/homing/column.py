"""Climb and descent in the column over a pad: their speeds, and how long they take."""

CLIMB_SPEED = 2.5  # m/s; PX4 allows 3
SINK_SPEED = 1.2  # m/s; PX4 allows 1.5


def climb_time(height: float) -> float:
    """Seconds from the order to launch until the vehicle is at `height` above its pad."""
    return 6.0 + height / CLIMB_SPEED


def descent_time(height: float) -> float:
    """Seconds that PX4's own landing takes, at most: 19 from 10 m, 31 from 20 m."""
    return 7.0 + 1.2 * max(height, 0.0)
