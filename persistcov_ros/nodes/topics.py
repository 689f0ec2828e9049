"""The graph's topics and services, relative to its namespace, and their quality of service."""

from __future__ import annotations

import re
from typing import NamedTuple

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from persistcov_ros.model import messages, requests
from persistcov_ros.nodes.clock import ClockQuery

# The newest value, also for a subscriber that comes late.
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# Every message counts. One queue holds what the whole fleet sends while its reader is busy.
LOG = QoSProfile(depth=2000)
# Repeated by the sender, so a lost message must not hold up the next.
STREAM = QoSProfile(depth=2000, reliability=ReliabilityPolicy.BEST_EFFORT)


class Topic(NamedTuple):
    name: str
    qos: QoSProfile


TOPICS: dict[type, Topic] = {
    messages.VehicleState: Topic("vehicle_states", STREAM),
    messages.Preflight: Topic("preflights", STREAM),
    messages.FlownPlan: Topic("flown_plans", STREAM),
    messages.Plan: Topic("plans", STREAM),
    messages.PlannerPulse: Topic("planner_pulse", STREAM),
    messages.CycleReport: Topic("cycle_reports", LOG),
    messages.Roster: Topic("roster", LATCHED),
    messages.SiteMap: Topic("site_map", LATCHED),
    messages.Sightings: Topic("sightings", LOG),
    messages.AgeMap: Topic("age_map", LATCHED),
    messages.Event: Topic("events", LOG),
    messages.FleetStatus: Topic("fleet_status", LATCHED),
    ClockQuery: Topic("clock_queries", STREAM),
}
MISSION = Topic("mission", LATCHED)  # std_msgs/String: the mission file as flown

SERVICES: dict[type, str] = {
    requests.Direct: "direct",
    requests.AddVehicle: "add_vehicle",
    requests.SetArea: "set_area",
    requests.RemoveArea: "remove_area",
}


def vehicle_namespace(vehicle: str) -> str:
    """A ROS name for a vehicle: its own name where that is one, and never another vehicle's."""
    if re.fullmatch(r"(?!x_)[A-Za-z](_?[A-Za-z0-9])*", vehicle):
        return vehicle
    return "x_" + re.sub(r"[^A-WYZa-wyz0-9]", lambda c: f"x{ord(c[0]):x}X", vehicle)


def offers(vehicle: str) -> Topic:
    """One vehicle's plans, so that its bridge need not read the whole fleet's."""
    return Topic(f"{vehicle_namespace(vehicle)}/plan_offers", STREAM)


def clock_readings(name: str, is_vehicle: bool) -> Topic:
    """Where the System Manager answers one node. Every client of a service hears every answer."""
    node = f"{vehicle_namespace(name)}/bridge" if is_vehicle else name
    return Topic(f"{node}/clock_reading", STREAM)
