"""What `check` can tell about the autopilots' own Returns."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import shapely

from persistcov_ros.feasibility.returns import (
    area_behind_pads,
    ceiling_for,
    cruise_speed,
    levels_under_ceiling,
    return_profiles,
    waves,
)
from persistcov_ros.feasibility.terrain_checks import highest_return
from persistcov_ros.model.homing.battery import CRITICAL_CHARGE
from persistcov_ros.model.homing.column import climb_time
from persistcov_ros.model.mission import Mission
from persistcov_ros.model.vehicle import VehicleSpec

_USUAL_LEGAL_HEIGHT = 120.0  # m


def return_problems(mission: Mission) -> Iterator[tuple[str, str]]:
    """The kind of each, and a text that says what follows from it and how to mend it."""
    yield from _level_problems(mission)
    for text in pads_in_the_way(mission, mission.vehicles).values():
        yield "pad_in_the_way", text
    profiles = return_profiles(mission)
    highest = max(profile.level for profile in profiles)
    if mission.terrain:
        highest = math.ceil(highest_return(mission))
    if math.isinf(mission.ceiling) and highest > _USUAL_LEGAL_HEIGHT:
        yield (
            "return_above_120_m",
            f"The autopilots' Returns climb to {highest:g} m, and {_USUAL_LEGAL_HEIGHT:g} m is the "
            "legal limit in most countries. Set `ceiling` to the height that you may fly at. "
            "Vehicles then share the levels that fit under it.",
        )
    zones = shapely.union_all([zone.polygon for zone in mission.site.zones])
    for spec, profile in zip(mission.vehicles, profiles, strict=True):
        distance, speed = zones.distance(shapely.Point(spec.home)), cruise_speed(spec)
        back = profile.lost_link_seconds(mission.altitude, distance, speed)
        out = climb_time(mission.altitude) + distance / spec.limits.max_speed
        if out + back > (1.0 - CRITICAL_CHARGE) * spec.endurance:
            yield (
                "return_outlasts_battery",
                f"With its link lost, {spec.name} needs {back:.0f} s to come home from the nearest "
                "zone, so it will turn back before it gets there. Move its pad nearer, fly fewer "
                "vehicles, or give it more `endurance`.",
            )


def pads_in_the_way(mission: Mission, fleet: Sequence[VehicleSpec]) -> dict[str, str]:
    """A warning for each vehicle whose Return cannot go round the pads of those that come down
    through its level. `fleet` is the mission's, and then those that have joined it."""
    profiles, found = return_profiles(mission, len(fleet) - len(mission.vehicles)), {}
    both = list(zip(fleet, profiles, strict=True))
    for spec, own in both:
        higher = [other for other, its in both if its.comes_down_through(own)]
        if area_behind_pads(mission, spec, higher):
            found[spec.name] = (
                f"The Return of {spec.name} cannot go round the pads of "
                f"{', '.join(other.name for other in higher)}, which come down through its level. "
                "If two autopilots return at once they may meet. Leave more room round the pads."
            )
    return found


def _level_problems(mission: Mission) -> Iterator[tuple[str, str]]:
    turns, fleet, room = waves(mission), len(mission.vehicles), levels_under_ceiling(mission)
    if fleet == 1:
        return
    if not room:
        yield (
            "no_return_level",
            f"The ceiling of {mission.ceiling:g} m leaves no room for a Return above the fleet. "
            "The others must leave its whole way, and one in a lane, or with a lost link, cannot: "
            f"that may end in a collision. Raise `ceiling` to {ceiling_for(mission, fleet):g}"
            " m, or lower `altitude`.",
        )
    elif turns.number > 1:
        timing = (
            f"After a lost link they start in {turns.number} waves, {turns.period:.0f} s apart"
            + (f" where {turns.needed:.0f} s are needed" if turns.period < turns.needed else "")
        )
        fix = "Fly fewer vehicles on one radio."
        if room == turns.levels:
            fix = f"Raise `ceiling` to {ceiling_for(mission, fleet):g} m, or lower `altitude`."
        yield (
            "shared_return_levels",
            f"{fleet} vehicles share {turns.levels} Return level{'s' * (turns.levels > 1)}. "
            f"{timing}. Returns on one level may then meet, as may a Return and a lost vehicle "
            "that waits over its pad. In a lane, one that waits for its wave may keep the others "
            f"from home until their batteries end. {fix}",
        )
