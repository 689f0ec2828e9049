"""The mission's frame: metres east and north of an origin, on WGS84."""

from __future__ import annotations

import math
from dataclasses import dataclass

from pyproj import Geod

_WGS84 = Geod(ellps="WGS84")


@dataclass(frozen=True)
class Origin:
    """Azimuthal equidistant about (lat, lon), so it holds at any latitude and longitude."""

    lat: float  # degrees
    lon: float
    alt: float = math.nan  # m above mean sea level; NaN: the first vehicle's ground level

    def to_local(self, lat: float, lon: float) -> tuple[float, float]:
        """Metres east and north."""
        azimuth, _, distance = _WGS84.inv(self.lon, self.lat, lon, lat)
        azimuth = math.radians(azimuth)
        return distance * math.sin(azimuth), distance * math.cos(azimuth)

    def to_geodetic(self, east: float, north: float) -> tuple[float, float]:
        """Degrees of latitude and longitude."""
        azimuth = math.degrees(math.atan2(east, north))
        lon, lat, _ = _WGS84.fwd(self.lon, self.lat, azimuth, math.hypot(east, north))
        return lat, lon
