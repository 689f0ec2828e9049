"""The System Manager's fleet and map as plain data, and back."""

from __future__ import annotations

import math
from dataclasses import asdict, replace
from typing import Any

import shapely

from persistcov_ros.fleet import regions
from persistcov_ros.fleet.dispatch import Dispatch
from persistcov_ros.fleet.member import Duty, Member
from persistcov_ros.model.mission import Mission
from persistcov_ros.model.requests import Role
from persistcov_ros.model.site import Area, Site
from persistcov_ros.model.vehicle import Limits, VehicleSpec

FORMAT = 1
EVERY = 5.0  # s

Data = dict[str, Any]


def save_site(site: Site) -> Data:
    return {
        role.value: [[a.name, a.polygon.wkb_hex, a.lifetime] for a in getattr(site, role.value)]
        for role in Role
    }


def load_site(site: Site, data: Data) -> Site:
    areas: Data = {
        role: tuple(Area(name, shapely.from_wkb(wkb), lifetime) for name, wkb, lifetime in rows)
        for role, rows in data.items()
    }
    return replace(site, **areas)


def save_fleet(fleet: Dispatch) -> Data:
    return {
        "started_at": fleet.started_at,
        "holding": fleet.holding,
        "closing": fleet.closing,
        "members": [_save_member(member) for member in fleet.members.values()],
    }


def load_fleet(fleet: Dispatch, data: Data, stamp: float) -> None:
    fleet.started_at, fleet.holding = data["started_at"], data["holding"]
    fleet.closing = data["closing"]
    members = (_load_member(row, fleet.mission, stamp) for row in data["members"])
    fleet.members = {member.name: member for member in members}


def _save_member(member: Member) -> Data:
    gauge, state = member.gauge, member.known
    here = regions.level(state.position)
    spans = (math.dist(here, end) + c.radius for c in state.region for end in (c.start, c.end))
    return {
        "spec": {**vars(member.spec), "limits": asdict(member.spec.limits)},
        "return_height": member.return_height,
        "duty": dict(vars(member.duty)),
        "gauge": [gauge.charge, gauge.launched_at, gauge.measured],
        "seen_at": state.seen_at,
        "position": state.position,
        "spread": max(spans, default=0.0),
    }


def _load_member(data: Data, mission: Mission, stamp: float) -> Member:
    fields = data["spec"]
    spec = VehicleSpec(
        **fields | {"limits": Limits(**fields["limits"]), "home": tuple(fields["home"])}
    )
    duty = Duty(**data["duty"] | {"pad": tuple(data["duty"]["pad"])})
    duty.cleared = False  # nobody has watched the pad since
    member = Member(spec, data["return_height"], mission.planner.t_max, duty)
    charge, launched_at, member.gauge.measured = data["gauge"]
    seen_at = data["seen_at"]
    member.gauge.read(charge, False, stamp if math.isnan(seen_at) else seen_at)
    member.gauge.launched_at = launched_at
    if duty.aloft:
        # Plans made after the checkpoint are not known, so allow for any.
        reach = regions.roaming(spec, EVERY + mission.planner.t_max)
        state = replace(member.known, position=tuple(data["position"]))
        around = regions.around(regions.level(state.position), max(reach, data["spread"]))
        member.assume(state, around)
    return member
