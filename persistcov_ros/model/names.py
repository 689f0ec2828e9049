"""Vehicle names as ROS spells them."""

import re


def vehicle_namespace(vehicle: str) -> str:
    """A ROS name for a vehicle: its own name where that is one, and never another vehicle's."""
    if re.fullmatch(r"(?!x_)[A-Za-z](_?[A-Za-z0-9])*", vehicle):
        return vehicle
    return "x_" + re.sub(r"[^A-WYZa-wyz0-9]", lambda c: f"x{ord(c[0]):x}X", vehicle)
