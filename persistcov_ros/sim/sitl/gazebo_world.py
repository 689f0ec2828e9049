"""A Gazebo Harmonic world for PX4, drawn from a mission: origin, pads, zones and keep-outs."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree as xml

import numpy as np
import shapely

from persistcov_ros.model.mission import Mission
from persistcov_ros.model.site import Point
from persistcov_ros.model.surroundings.terrain import Terrain
from persistcov_ros.sim.sitl.ground_mesh import draped, ground_triangles
from persistcov_ros.sim.sitl.prism_mesh import prism, prism_stl, stl_of
from persistcov_ros.sim.vehicle.built_in import ground_altitude

WORLD = "persistcov"

# PX4 v1.16 keeps these in its server.config, and v1.15 in each world. Here they serve both.
_SYSTEMS = {
    "physics": "Physics",
    "user-commands": "UserCommands",
    "scene-broadcaster": "SceneBroadcaster",
    "contact": "Contact",
    "imu": "Imu",
    "air-pressure": "AirPressure",
    "air-speed": "AirSpeed",
    "apply-link-wrench": "ApplyLinkWrench",
    "navsat": "NavSat",
    "magnetometer": "Magnetometer",
    "sensors": "Sensors",
}
_GROUND, _NO_COVERAGE = "0.55 0.57 0.5 1", "0.7 0.7 0.7 1"
_KEEP_OUT, _PAD = "0.85 0.35 0.1 1", "1 1 1 1"
_PAD_RADIUS, _PAD_DEPTH = 1.0, 3.0  # m, over terrain
_TALL = 1.0  # m
_DRAPE = 10.0  # times its height, so that a mark does not sink into the ground between corners


def write_world(mission: Mission, folder: Path) -> Path:
    """Only the ground is solid, so a vehicle that enters a keep-out is seen to, and flies on."""
    root = xml.Element("sdf", version="1.9")
    world = xml.SubElement(root, "world", name=WORLD)
    physics = xml.SubElement(world, "physics", type="ode")
    _fill(physics, max_step_size=0.004, real_time_factor=1.0, real_time_update_rate=250)
    for library, system in _SYSTEMS.items():
        names = {"filename": f"gz-sim-{library}-system", "name": f"gz::sim::systems::{system}"}
        plugin = xml.SubElement(world, "plugin", names)
        if system == "Sensors":
            _fill(plugin, render_engine="ogre2")
    _fill(world, gravity="0 0 -9.8", magnetic_field="6e-06 2.3e-05 -4.2e-05")
    xml.SubElement(world, "atmosphere", type="adiabatic")
    _fill(
        xml.SubElement(world, "spherical_coordinates"),
        surface_model="EARTH_WGS84",
        world_frame_orientation="ENU",
        latitude_deg=mission.origin.lat,
        longitude_deg=mission.origin.lon,
        elevation=ground_altitude(mission),
    )
    sun = xml.SubElement(world, "light", name="sun", type="directional")
    _fill(sun, pose="0 0 500 0 0 0", direction="0.001 0.625 -0.78", diffuse="0.9 0.9 0.9 1")
    if mission.terrain:
        _hills(world, mission, folder)
    else:
        _ground(world, 2.0 * max(map(abs, mission.site.boundary.bounds)) + 200.0)

    # Meshes, since Gazebo fails to triangulate some polylines, circles too, and leaves them out.
    marks = _static_link(world, "site")
    for name, polygons, height, colour in _layers(mission):
        if polygons:
            mesh = folder / f"{name}.stl"
            mesh.write_bytes(_mark(mission.terrain, polygons, height))
            _fill(xml.SubElement(_visual(marks, name, colour), "mesh"), uri=mesh.name)
    xml.indent(root)
    file = folder / f"{WORLD}.sdf"
    file.write_text(xml.tostring(root, "unicode") + "\n", encoding="utf-8")
    return file


def pad_top(terrain: Terrain, pad: Point) -> float:
    """Metres above the origin of a level pad that the slope does not poke through."""
    rim = np.append(
        complex(*pad) + _PAD_RADIUS * np.exp(2j * np.pi * np.arange(8) / 8), complex(*pad)
    )
    return float(terrain.ground.over(rim.real, rim.imag).max()) + 0.05


def _hills(world: xml.Element, mission: Mission, folder: Path) -> None:
    """The terrain as a solid mesh, with a level platform on each pad for a vehicle to stand on."""
    assert mission.terrain
    mesh, link = folder / "ground.stl", _static_link(world, "ground")
    mesh.write_bytes(stl_of(ground_triangles(mission.terrain.ground)))
    solid = xml.SubElement(xml.SubElement(link, "collision", name="collision"), "geometry")
    for geometry in (solid, _visual(link, "visual", _GROUND)):
        _fill(xml.SubElement(geometry, "mesh"), uri=mesh.name)
    for k, pad in enumerate([*(spec.home for spec in mission.vehicles), *mission.spare_pads]):
        link = _static_link(world, f"pad_{k}")
        centre = pad_top(mission.terrain, pad) - _PAD_DEPTH / 2
        _fill(link, pose=f"{pad[0]:.2f} {pad[1]:.2f} {centre:.2f} 0 0 0")
        solid = xml.SubElement(xml.SubElement(link, "collision", name="collision"), "geometry")
        for geometry in (solid, _visual(link, "visual", _PAD)):
            _fill(xml.SubElement(geometry, "cylinder"), radius=_PAD_RADIUS, length=_PAD_DEPTH)


def _mark(terrain: Terrain | None, polygons: list[shapely.Polygon], height: float) -> bytes:
    """Over terrain a low mark lies on the ground, and a tall one rises above all of it."""
    if terrain is None:
        return prism_stl(polygons, height)
    if height < _TALL:
        return stl_of(draped(terrain.ground, polygons) + np.array([0.0, 0.0, _DRAPE * height]))
    solids = []
    for polygon in polygons:
        under = draped(terrain.ground, [polygon])[:, :, 2]
        solids.append(prism(polygon, under.max() + height, under.min()))
    return stl_of(np.concatenate(solids))


def _layers(mission: Mission) -> Iterator[tuple[str, list[shapely.Polygon], float, str]]:
    """Name, shapes, height and colour. A shorter lifetime is darker, and lies on top."""
    site = mission.site
    lifetimes = sorted({zone.lifetime for zone in site.zones}, reverse=True)
    for k, lifetime in enumerate(lifetimes):
        urgency = k / max(len(lifetimes) - 1, 1)
        colour = " ".join(f"{part * (1.0 - 0.85 * urgency):.3f}" for part in (0.2, 0.5, 0.8))
        zones = [zone.polygon for zone in site.zones if zone.lifetime == lifetime]
        yield f"zones_{k}", zones, 0.01 + 0.02 * urgency, f"{colour} 1"
    yield "no_coverage", [area.polygon for area in site.no_coverage], 0.04, _NO_COVERAGE
    yield "keep_out", [area.polygon for area in site.keep_out], mission.altitude + 5.0, _KEEP_OUT
    if mission.terrain is None:
        pads = [shapely.Point(spec.home).buffer(1.5, 4) for spec in mission.vehicles]
        yield "pads", pads, 0.05, _PAD


def _fill(parent: xml.Element, **children: object) -> None:
    for tag, value in children.items():
        xml.SubElement(parent, tag).text = str(value)


def _static_link(world: xml.Element, name: str) -> xml.Element:
    model = xml.SubElement(world, "model", name=name)
    _fill(model, static="true")
    return xml.SubElement(model, "link", name="link")


def _visual(link: xml.Element, name: str, colour: str) -> xml.Element:
    """Returns its empty geometry."""
    visual = xml.SubElement(link, "visual", name=name)
    _fill(xml.SubElement(visual, "material"), ambient=colour, diffuse=colour)
    _fill(visual, transparency=0.5 if colour == _KEEP_OUT else 0.0)
    return xml.SubElement(visual, "geometry")


def _ground(world: xml.Element, side: float) -> None:
    link = _static_link(world, "ground_plane")
    solid = xml.SubElement(xml.SubElement(link, "collision", name="collision"), "geometry")
    for geometry in (solid, _visual(link, "visual", _GROUND)):
        _fill(xml.SubElement(geometry, "plane"), normal="0 0 1", size=f"{side:.0f} {side:.0f}")
