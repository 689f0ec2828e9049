"""The mission's state as JSON for the page, in parts that are sent only when they change."""

from __future__ import annotations

import base64
import json
import math
from typing import Any

from persistcov_ros.console.pictures import PictureIndex
from persistcov_ros.model.messages import Event, FleetStatus, Phase, VehicleStatus
from persistcov_ros.model.sensing.look import Look
from persistcov_ros.model.surroundings.aircraft import Aircraft
from persistcov_ros.model.surroundings.terrain import height_above_ground
from persistcov_ros.record.report import scene
from persistcov_ros.record.report.scene import finite, point
from persistcov_ros.ros.mission_view import MissionView, sampled
from persistcov_ros.scoring.tracks import is_on_station

_HISTORY = 600  # points of the chart; past that, every second one is dropped


class Frames:
    """Turns the live view of the mission into the JSON frames that a page asks for."""

    def __init__(self, view: MissionView) -> None:
        self._view, self.pictures = view, PictureIndex(view)
        self._history: list[tuple[float, float | None]] = []
        self._interval = 4.9  # s between its points
        self._parts: dict[str, tuple[object, str]] = {}

    def note_status(self) -> None:
        """Keeps the chart going while no page is open."""
        status = self._view.status
        due = self._history[-1][0] + self._interval if self._history else 0.0
        if status and status.elapsed >= due:
            self._history.append((round(status.elapsed, 1), finite(status.mean_criticality, 4)))
            if len(self._history) > _HISTORY:
                self._history, self._interval = self._history[::2], 2 * self._interval

    def next(self, sent: dict[str, str], now: float) -> str:
        """JSON of what one page lacks. `sent` is that page's own, and is brought up to date."""
        view, status = self._view, self._view.status
        parts: dict[str, tuple[object, Any]] = {
            "site": (view.site, lambda: scene.site_scene(view.site))
        }
        if status:
            parts |= {
                "status": (view.heard_at, lambda: self._status(status)),
                "shades": ((status.stamp // 1, view.site), self._shades),
                "history": (self._history[-1:], lambda: self._history),
                "log": (list(view.events)[-1:], lambda: self._log(status)),
            }
        fields = [
            f'"age":{json.dumps(finite(now - view.heard_at))}',
            f'"finished":{json.dumps(view.finished)}',
        ]
        for name, (version, build) in parts.items():
            if name not in self._parts or self._parts[name][0] != version:
                self._parts[name] = version, json.dumps(build(), separators=(",", ":"))
            text = self._parts[name][1]
            if sent.get(name) != text:
                sent[name] = text
                fields.append(f'"{name}":{text}')
        return "{" + ",".join(fields) + "}"

    def _shades(self) -> str | None:
        ages, grid = self._view.ages(), self._view.grid
        if ages is None:
            return None
        shades = scene.worst_of(scene.shades(ages / grid.lifetime, grid.priority), grid.layout)
        return base64.b64encode(shades.tobytes()).decode()

    def _log(self, status: FleetStatus) -> list[dict[str, Any]]:
        return [_event(event, status) for _, event in reversed(self._view.events)]

    def _status(self, status: FleetStatus) -> dict[str, Any]:
        return {
            "elapsed": finite(status.elapsed),
            "criticality": finite(status.mean_criticality, 4),
            "expired": finite(status.expired_share, 7),
            "floor": finite(status.floor, 4),
            "least": finite(status.min_separation),
            "planner": status.planner_alive,
            "alerts": [_event(alert, status) for alert in status.alerts],
            "looks": [_look(look, status.stamp) for look in status.looks],
            "aircraft": [self._aircraft(each, status.stamp) for each in status.aircraft],
            "vehicles": [self._vehicle(k, v, status.stamp) for k, v in enumerate(status.vehicles)],
        }

    def _aircraft(self, aircraft: Aircraft, now: float) -> dict[str, Any]:
        return {
            "address": aircraft.address,
            "name": aircraft.callsign or aircraft.address,
            "position": point(aircraft.position[:2]),
            "velocity": point(aircraft.velocity[:2]),
            "height": finite(height_above_ground(self._view.mission.terrain, aircraft.position), 0),
            "age": finite(now - aircraft.at),
            "onGround": aircraft.on_ground,
            "givenWay": aircraft.given_way,
        }

    def _vehicle(self, index: int, status: VehicleStatus, now: float) -> dict[str, Any]:
        state, spec = status.state, self._view.fleet.get(status.state.name)
        known = math.isfinite(state.seen_at)
        looks = self._view.status.looks if self._view.status else ()
        stale = status.silent or state.phase in (Phase.LOST, Phase.UNKNOWN)
        on_station = is_on_station(self._view.mission, state.position)
        shown: dict[str, Any] = {
            "name": state.name,
            "colour": scene.vehicle_colour(index),
            "phase": state.phase.value,
            "order": status.order.value,
            "note": status.note,
            "silent": status.silent,
            "stale": stale,
            "homing": state.homing,
            "sheltering": state.sheltering.value,
            "looking": any(look.vehicle == state.name and not look.state.is_over for look in looks),
            "watching": on_station and state.position_sure and not (stale or state.phase.grounded),
            "age": finite(now - state.seen_at),
            "position": point(state.position) if known else None,
            "height": finite(height_above_ground(self._view.mission.terrain, state.position)),
            "velocity": point(state.velocity) if known else None,
            "pad": point(state.pad),
            "radius": spec.sensor_radius if spec and not spec.camera else 0,
            "battery": finite(state.battery),
            "error": finite(state.tracking_error),
            "tolerance": finite(state.tolerance) or (spec.tolerance if spec else None),
            "region": [[point(c.start), point(c.end), finite(c.radius)] for c in state.region],
            "checks": [vars(check) for check in status.checks],
        }
        if spec and spec.camera:
            shown |= {"camera": True, "footprint": self.pictures.current_footprint(state.name, now)}
        if plan := self._view.plan(state.name):
            end = plan.trajectory.end
            stop_at = min(max(plan.stop_at, now), end)
            for key, span in (("plan", (now, stop_at)), ("stop", (stop_at, end))):
                shown[key] = [point(motion[:2]) for _, motion in sampled(plan, *span)]
            shown["goal"] = point(plan.goal)
        return shown


def _look(look: Look, now: float) -> dict[str, Any]:
    return {
        "name": look.name,
        "point": point(look.point),
        "state": look.state.value,
        "over": look.state.is_over,
        "vehicle": look.vehicle,
        "arrives": finite(max(look.arrives_at - now, 0.0), 0),
        "left": finite(max(look.duration - look.held, 0.0), 0),
    }


def _event(event: Event, status: FleetStatus) -> dict[str, Any]:
    return {
        "t": finite(event.stamp - status.stamp + status.elapsed, 0),
        "level": event.level.value,
        "kind": event.kind,
        "vehicle": event.vehicle,
        "text": event.text,
    }
