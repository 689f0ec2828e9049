"""The footprints of a run's pictures, as GeoJSON."""

from __future__ import annotations

import json
import math
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

import shapely

from persistcov_ros.model.frames import Origin
from persistcov_ros.model.sensing.camera import Rectangle
from persistcov_ros.record.report.picture_data import known_pictures
from persistcov_ros.record.store.disk import export
from persistcov_ros.record.store.reader import Run
from persistcov_ros.scoring.history import whole_fleet
from persistcov_ros.scoring.tracks import AIRBORNE


def write_footprints(run: Run, path: Path) -> int:
    """One feature for each picture that was taken straight down from the air. Gives their count."""
    fleet, known = whole_fleet(run.mission, run.changes), dict(known_pictures(run))
    date, features = run.manifest.start_date, []
    for k, picture in enumerate(run.pictures):
        if picture.height > AIRBORNE and (footprint := picture.footprint(fleet)):
            taken = datetime.fromtimestamp(date + picture.t, timezone.utc)
            properties = {
                "t": picture.t,
                "time": taken.isoformat(timespec="milliseconds") if date else None,
                "vehicle": picture.vehicle,
                "number": picture.number,
                "status": picture.status.value,
                "counted": picture in known,
                "yaw": round(math.degrees(picture.yaw), 2),
                "height": picture.height,
                "address": picture.address or None,
                "file": str(run.picture_files[k]) if k in run.picture_files else None,
            }
            geometry = _geometry(footprint, run.mission.origin)
            features.append({"type": "Feature", "properties": properties, "geometry": geometry})
    with export(path) as file:
        lines = ",\n".join(map(json.dumps, features))
        file.write(f'{{"type": "FeatureCollection", "features": [\n{lines}\n]}}\n'.encode())
    return len(features)


def _geometry(footprint: Rectangle, origin: Origin) -> dict[str, Any]:
    """GeoJSON wants a shape that crosses the antimeridian cut in two there."""
    places = (origin.to_geodetic(*corner) for corner in footprint.corners())
    ring = [(round(lon, 8), round(lat, 8)) for lat, lon in places]
    if max(ring)[0] - min(ring)[0] <= 180:
        return {"type": "Polygon", "coordinates": [[*ring, ring[0]]]}
    halves = [
        shapely.clip_by_rect(
            shapely.Polygon([(lon % 360 - shift, lat) for lon, lat in ring]), -180, -90, 180, 90
        )
        for shift in (0, 360)
    ]
    whole = shapely.MultiPolygon([half for half in halves if not half.is_empty])
    return dict(shapely.orient_polygons(whole).__geo_interface__)
