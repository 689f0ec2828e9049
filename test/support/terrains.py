"""Made-up ground, as a `Terrain` and as the files that operators have."""

import math
from dataclasses import replace

import numpy as np
import pyproj
import rasterio
import shapely
from rasterio.transform import Affine

from persistcov_ros.model.frames import Origin
from persistcov_ros.model.mission import Mission, PlannerSettings
from persistcov_ros.model.site import Area, Site
from persistcov_ros.model.surroundings.terrain import Raster, Terrain
from persistcov_ros.model.vehicle import Limits, VehicleSpec

ORIGIN = Origin(46.6863, 7.8632)
LIMITS = Limits(6.0, 2.0, math.radians(45))


def ridge(east, north):
    """Level round the pads, then up at 120 % to a crest 48 m high, and down again at 40 %."""
    return np.interp(east + 0.0 * north, [50.0, 90.0, 160.0], [0.0, 48.0, 20.0])


def terrain_of(ground, spacing=5.0):
    shape = round(400 / spacing) + 1, round(300 / spacing) + 1
    grid = Raster(-100.0, -100.0, spacing, np.empty(shape))
    return Terrain(grid.holding(np.round(600.0 + ground(*grid.posts), 2)))


def mission_over(ground, vehicles=1, planner="paper", **changes):
    """A field east of the pads, which lie on a line at east 0."""
    zone = Area("field", shapely.box(100, 0, 170, 60), 300.0)
    site = Site(4.0, shapely.box(-30, -30, 200, 90), (zone,))
    fleet = tuple(
        VehicleSpec(f"uav{k + 1}", (0.0, 20.0 * k), LIMITS, 15.0) for k in range(vehicles)
    )
    mission = Mission("hill", ORIGIN, 30.0, 10.0, site, fleet, (), PlannerSettings(planner))
    return replace(mission, **{"terrain": terrain_of(ground), "ceiling": 100.0, **changes})


def write_model(path, ground, crs, pixel, driver="GTiff", size=160, unit=1.0, **options):
    """`size` pixels square round ORIGIN, each `pixel` of the units of `crs` across."""
    plane = pyproj.CRS(crs).to_2d()
    x, y = pyproj.Transformer.from_crs(4326, plane, always_xy=True).transform(
        ORIGIN.lon, ORIGIN.lat
    )
    corner = x - (size / 2 + 0.3) * pixel, y + (size / 2 - 0.2) * pixel
    heights = heights_at(ground, plane, corner, pixel, size) / unit
    transform = Affine(pixel, 0, corner[0], 0, -pixel, corner[1])
    profile = {"width": size, "height": size, "count": 1, "dtype": "float32", **options}
    with rasterio.open(path, "w", driver, crs=crs, transform=transform, **profile) as file:
        file.write(heights.astype(profile["dtype"]), 1)
    return path


def heights_at(ground, crs, corner, pixel, size):
    """At the centres of the pixels, from the north-west `corner`, by geodesics from ORIGIN."""
    steps = pixel * (np.arange(size) + 0.5)
    x, y = np.meshgrid(corner[0] + steps, corner[1] - steps)
    lon, lat = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(x, y)
    at_origin = np.full_like(lon, ORIGIN.lon), np.full_like(lat, ORIGIN.lat)
    azimuth, _, distance = pyproj.Geod(ellps="WGS84").inv(*at_origin, lon, lat)
    azimuth = np.radians(azimuth)
    return 600.0 + ground(distance * np.sin(azimuth), distance * np.cos(azimuth))
