"""The mission as standard ROS 2 messages, the same on the live topics and in an MCAP file."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Protocol

import numpy as np
import shapely

from persistcov_ros.coverage.grid import Grid
from persistcov_ros.files.parsing.units import format_duration
from persistcov_ros.model.mission import Mission
from persistcov_ros.model.names import vehicle_namespace
from persistcov_ros.model.site import Point, Site
from persistcov_ros.model.surroundings.terrain import ground_at
from persistcov_ros.model.trajectory import Floats
from persistcov_ros.model.vehicle import VehicleSpec
from persistcov_ros.record.report import scene

MAP = "map"

Pose = tuple[Sequence[float], float]  # position, and course in radians from east

_ARROW, _CYLINDER, _LINE_STRIP, _TEXT = 0, 3, 4, 9  # visualization_msgs/Marker
_DELETE, _DELETE_ALL = 2, 3
_INK, _ZONE, _KEEP_OUT, _SPARE_PAD = "#101820", "#14508c", "#b3200e", "#7d8995"


class Factory(Protocol):
    """Makes a message of a type such as `geometry_msgs/Point`, with the other fields at zero."""

    def __call__(self, kind: str, /, **fields: Any) -> Any: ...


def base_link(vehicle: str) -> str:
    return f"{vehicle_namespace(vehicle)}/base_link"


class StandardMessages:
    """Builds standard ROS 2 messages; every `t` is seconds on the ROS clock."""

    def __init__(self, make: Factory, mission: Mission) -> None:
        self._make, self._origin, self._altitude = make, mission.origin, mission.altitude
        self._terrain = mission.terrain
        self._spare_pads = mission.spare_pads

    def time(self, t: float) -> Any:
        sec, nanosec = divmod(round(t * 1e6) * 1000, 10**9)
        return self._make("builtin_interfaces/Time", sec=sec, nanosec=nanosec)

    def header(self, t: float, frame: str = MAP) -> Any:
        return self._make("std_msgs/Header", stamp=self.time(t), frame_id=frame)

    def pose(self, t: float, pose: Pose) -> Any:
        return self._make("geometry_msgs/PoseStamped", header=self.header(t), pose=self._at(*pose))

    def path(self, t: float, poses: Iterable[tuple[float, Pose]]) -> Any:
        stamped = [self.pose(*timed) for timed in poses]
        return self._make("nav_msgs/Path", header=self.header(t), poses=stamped)

    def fix(self, t: float, vehicle: str, position: Sequence[float], origin_height: float) -> Any:
        """`origin_height` is over the WGS84 ellipsoid, as NavSatFix wants; NaN if unknown."""
        lat, lon = self._origin.to_geodetic(position[0], position[1])
        return self._make(
            "sensor_msgs/NavSatFix",
            header=self.header(t, base_link(vehicle)),
            status=self._make("sensor_msgs/NavSatStatus", status=0, service=1),
            latitude=lat,
            longitude=lon,
            altitude=origin_height + position[2],
        )

    def transforms(self, poses: Mapping[str, tuple[float, Pose]]) -> Any:
        transforms = [
            self._make(
                "geometry_msgs/TransformStamped",
                header=self.header(t),
                child_frame_id=base_link(vehicle),
                transform=self._make(
                    "geometry_msgs/Transform",
                    translation=self._xyz("Vector3", *position),
                    rotation=self._yaw(course),
                ),
            )
            for vehicle, (t, (position, course)) in poses.items()
        ]
        return self._make("tf2_msgs/TFMessage", transforms=transforms)

    def criticality(self, t: float, grid: Grid, ages: Floats) -> Any:
        """Percent of each cell's lifetime: 100 is expired, and -1 is not watched."""
        shades = scene.worst_of(scene.shades(ages / grid.lifetime, grid.priority), grid.layout)
        layout = scene.coarse(grid.layout)
        info = self._make(
            "nav_msgs/MapMetaData",
            resolution=layout.size,
            width=layout.columns,
            height=layout.rows,
            origin=self._at((layout.west, layout.south, 0.0)),
        )
        data = (shades.astype(np.int8) - scene.FRESH).T.ravel()
        return self._make("nav_msgs/OccupancyGrid", header=self.header(t), info=info, data=data)

    def site(self, t: float, site: Site, pads: Mapping[str, Point]) -> Any:
        markers = [self._make("visualization_msgs/Marker", ns="site", action=_DELETE_ALL)]
        size = math.sqrt(site.boundary.area) / 200  # of a line, so that any site reads alike

        def add(group: str, colour: str, **fields: Any) -> None:
            markers.append(self._marker(self.header(t), group, len(markers), colour, **fields))

        def above(place: Point, up: float) -> tuple[float, float, float]:
            return *place, ground_at(self._terrain, place) + up

        def outline(group: str, colour: str, polygon: shapely.Polygon, up: float = 0.3) -> None:
            for ring in scene.outline(polygon):
                if self._terrain:  # so that it lies on the ground between its corners too
                    ring = shapely.get_coordinates(shapely.LineString(ring).segmentize(10)).tolist()
                points = [self._xyz("Point", *above((east, north), up)) for east, north in ring]
                add(group, colour, type=_LINE_STRIP, scale=(size, 0, 0), points=points)

        outline("boundary", _INK, site.boundary)
        for group, colour in (("zones", _ZONE), ("no_coverage", _INK), ("keep_out", _KEEP_OUT)):
            for area in getattr(site, group):
                outline(group, colour, area.polygon)
                if group == "keep_out":
                    outline(group, colour, area.polygon, self._altitude)
                lifetime = f" ({format_duration(area.lifetime)})" if group == "zones" else ""
                at = above(area.polygon.representative_point().coords[0], 3.0)
                text = area.name + lifetime
                add(group, colour, type=_TEXT, at=at, scale=(0, 0, 5 * size), text=text)
        for index, pad in enumerate(pads.values()):
            colour = scene.vehicle_colour(index)
            add("pads", colour, type=_CYLINDER, at=above(pad, 0.2), scale=(4, 4, 0.4))
        for pad in self._spare_pads:
            add("spare_pads", _SPARE_PAD, type=_CYLINDER, at=above(pad, 0.2), scale=(4, 4, 0.4))
        return self._make("visualization_msgs/MarkerArray", markers=markers)

    def vehicles(self, t: float, fleet: Iterable[VehicleSpec]) -> Any:
        """Each is locked to its vehicle's frame, so it moves with /tf."""
        markers = []
        for index, spec in enumerate(fleet):
            header, r = self.header(t, base_link(spec.name)), spec.sensor_radius
            parts: dict[str, dict[str, Any]] = {
                "bodies": {"type": _ARROW, "at": (-r / 3, 0, 0), "scale": (r / 1.5, r / 6, r / 6)},
                "footprints": {"type": _CYLINDER, "scale": (2 * r, 2 * r, 0.1), "alpha": 0.25},
                "names": {
                    "type": _TEXT,
                    "at": (0, 0, r),
                    "scale": (0, 0, r / 2),
                    "text": spec.name,
                },
            }
            markers += [
                self._marker(header, ns, index, scene.vehicle_colour(index), frame_locked=True, **p)
                for ns, p in parts.items()
            ]
        return self._make("visualization_msgs/MarkerArray", markers=markers)

    def plans(self, t: float, lines: Sequence[Sequence[Sequence[float]]]) -> Any:
        """Every vehicle's plan on one topic, so that one RViz display shows any fleet."""
        markers = [
            self._marker(
                self.header(t),
                "plans",
                index,
                scene.vehicle_colour(index),
                type=_LINE_STRIP,
                action=0 if line else _DELETE,
                scale=(1, 0, 0),
                points=[self._xyz("Point", *position) for position in line],
            )
            for index, line in enumerate(lines)
        ]
        return self._make("visualization_msgs/MarkerArray", markers=markers)

    def _marker(self, header: Any, group: str, number: int, colour: str, **fields: Any) -> Any:
        r, g, b = (channel / 255 for channel in scene.rgb(colour))
        fields["color"] = self._make(
            "std_msgs/ColorRGBA", r=r, g=g, b=b, a=fields.pop("alpha", 1.0)
        )
        fields["pose"] = self._at(fields.pop("at", (0, 0, 0)))
        fields["scale"] = self._xyz("Vector3", *fields["scale"])
        return self._make("visualization_msgs/Marker", header=header, ns=group, id=number, **fields)

    def _at(self, position: Sequence[float], course: float = 0.0) -> Any:
        point = self._xyz("Point", *position)
        return self._make("geometry_msgs/Pose", position=point, orientation=self._yaw(course))

    def _xyz(self, kind: str, x: float, y: float, z: float) -> Any:
        return self._make(f"geometry_msgs/{kind}", x=float(x), y=float(y), z=float(z))

    def _yaw(self, course: float) -> Any:
        half = course / 2
        return self._make("geometry_msgs/Quaternion", z=math.sin(half), w=math.cos(half))


def course_of(east_speed: float, north_speed: float, previous: float) -> float:
    """A vehicle that hovers keeps the course that it had."""
    moving = math.hypot(east_speed, north_speed) > 0.5
    return math.atan2(north_speed, east_speed) if moving else previous
