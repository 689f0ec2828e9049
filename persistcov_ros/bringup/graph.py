"""The one description of the graph. `persistcov fly` and every launch file start what it lists."""

from __future__ import annotations

import os
import secrets
from dataclasses import dataclass, field

from persistcov_ros.model.mission import Mission
from persistcov_ros.model.vehicle import VehicleSpec
from persistcov_ros.record.store.layout import MAVLINK
from persistcov_ros.ros.flight_setup import FlightSetup, VehicleKind
from persistcov_ros.ros.names import MANAGER, PLANNER, RECEIVER, VEHICLES, bridge_name
from persistcov_ros.ros.network import dds_environment

BRIDGE = "persistcov_ros.nodes.bridge"
_TOKEN = "PERSISTCOV_TOKEN"


@dataclass(frozen=True)
class NodeSpec:
    """How to start one node: its name, Python module, parameters and environment."""

    name: str  # relative to the graph's namespace
    module: str
    parameters: dict[str, str | int | bool] = field(default_factory=dict)
    environment: dict[str, str] = field(default_factory=dict)


def nodes_of(flight: FlightSetup, mission: Mission) -> list[NodeSpec]:
    """Every node that starts with the ground station."""
    run = str(flight.run)
    manager: dict[str, str | int | bool] = {
        "run": run,
        "simulated": flight.vehicles.simulated,
        "use_sim_time": flight.vehicles.sitl,
    }
    nodes = [
        NodeSpec(MANAGER, "persistcov_ros.nodes.system_manager", manager),
        NodeSpec(PLANNER, "persistcov_ros.nodes.prioritized_planner"),
        NodeSpec("visualisation", "persistcov_ros.nodes.visualisation"),
    ]
    if flight.vehicles is VehicleKind.BUILT_IN:
        nodes.append(NodeSpec(VEHICLES, "persistcov_ros.nodes.vehicles", {"run": run}))
    if mission.traffic and (mission.traffic.receiver or flight.vehicles.sitl):
        sitl = flight.vehicles.sitl
        nodes.append(NodeSpec(RECEIVER, "persistcov_ros.nodes.adsb_receiver", {"sitl": sitl}))
    if flight.console_port is not None:
        page: dict[str, str | int | bool] = {
            "host": flight.console_host,
            "port": flight.console_port,
            "tiles": flight.tiles,
        }
        # Made here, so that a page that is open outlives a restart of the console.
        token = {_TOKEN: os.environ.get(_TOKEN) or secrets.token_urlsafe(24)}
        nodes.append(NodeSpec("console", "persistcov_ros.console.node", page, token))
    bridges = (bridge_of(flight, spec, index) for index, spec in enumerate(mission.vehicles))
    return nodes + [bridge for bridge in bridges if bridge]


def bridge_of(flight: FlightSetup, spec: VehicleSpec, index: int) -> NodeSpec | None:
    """None if it runs on another host. `index` is the vehicle's, in the roster."""
    linked = flight.with_link(spec, index)
    if spec.name in flight.remote or not linked.link:
        return None
    simulated = flight.vehicles.simulated
    return bridge_node(
        spec.name,
        link=linked.link if simulated else "",
        system_id=linked.system_id if simulated else 0,
        consent=flight.consent or simulated,
        simulated=simulated,
        sitl=flight.vehicles.sitl,
        folder=str(flight.run / MAVLINK),
    )


def bridge_node(vehicle: str, **parameters: str | int | bool) -> NodeSpec:
    parameters = {"vehicle": vehicle, **parameters}
    return NodeSpec(bridge_name(vehicle), BRIDGE, parameters)


def environment_of(domain: int, lan: bool) -> dict[str, str]:
    # Idle BLAS threads spin, and a node does no large algebra.
    tuning = {"OPENBLAS_NUM_THREADS": "1", "PYTHONUNBUFFERED": "1"}
    return {"ROS_DOMAIN_ID": str(domain), **dds_environment(lan), **tuning}
