"""The two versions that are compared, and a mission file that both can read."""

from __future__ import annotations

import math
import os
import subprocess
from dataclasses import dataclass
from pathlib import Path

import shapely
import yaml

from persistcov_ros.model.mission import Mission

RELEASE = "7b40b1d"
ROOT = Path(__file__).parents[1]


@dataclass(frozen=True)
class Version:
    """A source tree. A process that starts in `root` with `environment` imports that one."""

    name: str
    root: Path

    @property
    def environment(self) -> dict[str, str]:
        path = [str(self.root), *filter(None, [os.environ.get("PYTHONPATH")])]
        return os.environ | {"PYTHONPATH": os.pathsep.join(path)}


TODAY = Version("now", ROOT)


def released(folder: Path, repository: Path = ROOT) -> Version | None:
    """Unpacks the release into `folder`. None if the history does not have it."""
    try:
        archive = subprocess.run(["git", "archive", RELEASE], cwd=repository, capture_output=True)
    except OSError:  # no git
        return None
    if archive.returncode:
        return None
    folder.mkdir()
    subprocess.run(["tar", "-x"], cwd=folder, input=archive.stdout, check=True)
    return Version(RELEASE, folder)


def plain_text(town: Mission) -> str:
    """With only the keys that the release knows, and no planner, so each flies its default."""
    site, spec = town.site, town.vehicles[0]

    def shape(polygon: shapely.Polygon) -> dict[str, object]:
        return {"polygon": [list(point) for point in polygon.exterior.coords[:-1]]}

    return yaml.safe_dump(
        {
            "format": 1,
            "name": town.name,
            "origin": {"lat": town.origin.lat, "lon": town.origin.lon},
            "cell_size": site.cell_size,
            "altitude": town.altitude,
            "separation": town.separation,
            "boundary": shape(site.boundary),
            "zones": [
                {"name": z.name, "lifetime": z.lifetime, **shape(z.polygon)} for z in site.zones
            ],
            "keep_out": [{"name": area.name, **shape(area.polygon)} for area in site.keep_out],
            "vehicle": {
                "max_speed": spec.limits.max_speed,
                "max_accel": spec.limits.max_accel,
                "max_turn_rate": math.degrees(spec.limits.max_turn_rate),
                "sensor_radius": spec.sensor_radius,
            },
            "vehicles": [{"name": v.name, "home": list(v.home)} for v in town.vehicles],
        }
    )
