"""Sizes a first mission's fleet."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from persistcov_ros.feasibility.assessment import Assessment, assess, assess_site
from persistcov_ros.feasibility.fleet_size import estimate, is_intricate
from persistcov_ros.files.check_report import verdict
from persistcov_ros.files.mission.mission_file import parse_mission
from persistcov_ros.files.mission.terrain_source import TerrainSource
from persistcov_ros.files.starter.first_mission import (
    MAX_DEFAULT_VEHICLES,
    FirstMission,
    build_first_mission,
)
from persistcov_ros.files.starter.first_mission_text import first_mission_yaml, terrain_keys
from persistcov_ros.files.starter.site_import import ImportedSite
from persistcov_ros.model.mission import Mission
from persistcov_ros.model.sensing.camera import NO_CAMERA, Camera


class SizedMission(NamedTuple):
    """A first mission, its text, what the text loads as, and what `check` says of it."""

    starter: FirstMission
    text: str
    mission: Mission
    assessment: Assessment
    verdict: str


def sized_mission(
    path: Path,
    imported: ImportedSite,
    lifetime: float,
    vehicles: int | None,
    warnings: list[str],
    show: Callable[[str], None],
    camera: Camera = NO_CAMERA,
    terrain: TerrainSource | None = None,
    folder: Path = Path(),
) -> SizedMission:
    """The pads shape the boundary and so the patrol, so the mission is judged as written.

    `folder` is where the text will stand, which names the `terrain` from there.
    """
    needed: int | None = None
    tried: list[int] = []
    while True:
        show(f"Placing pads among {len(imported.features):,} shapes")
        of_pads: list[str] = []
        starter = build_first_mission(path, imported, lifetime, vehicles, of_pads, needed, camera)
        show("Writing the mission and reading it back")
        text = first_mission_yaml(starter, path)
        mission = parse_mission(text, path)  # nothing is written that would not load
        if terrain:
            show("Reading the elevation model")
            mission = terrain.under(mission, of_pads)
            text = first_mission_yaml(starter, path, terrain_keys(terrain, folder))
        have = len(mission.vehicles)
        show(f"Checking it with a fleet of {have}")
        if is_intricate(mission.site):
            warnings += of_pads
            assessment = assess_site(mission)
            return SizedMission(starter, text, mission, assessment, _estimated(mission, assessment))
        assessment = assess(mission)
        needed = min(assessment.vehicles_needed, MAX_DEFAULT_VEHICLES)
        if vehicles or needed == have or have in tried or (needed < have and needed in tried):
            warnings += of_pads
            return SizedMission(starter, text, mission, assessment, verdict(mission, assessment))
        tried.append(have)


def _estimated(mission: Mission, assessment: Assessment) -> str:
    needed = estimate(mission.site, mission.vehicles, mission.altitude, assessment.grid)
    return (
        f"The fleet has {len(mission.vehicles)}, and by area the zones need about {needed:,}. "
        "With so many shapes, only `persistcov check` tries whether that keeps every lifetime."
    )
