"""Reads a run folder, also one that is damaged, was cut short or is still being written."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeVar

from persistcov_ros.files.mission.mission_file import load_mission
from persistcov_ros.model.errors import BadInput
from persistcov_ros.model.messages import Event
from persistcov_ros.model.mission import Mission
from persistcov_ros.model.script import Fault, FaultKind, ScriptedEvent
from persistcov_ros.model.sensing.look import Look
from persistcov_ros.model.trajectory import Floats
from persistcov_ros.record.store import layout
from persistcov_ros.record.store.aircraft_log import parse_passages
from persistcov_ros.record.store.changes import decode_change, restore_changes
from persistcov_ros.record.store.gaps import tracks_with_gaps, without_damaged
from persistcov_ros.record.store.integrity.checksums import plain_text
from persistcov_ros.record.store.integrity.cross_checks import CrossChecks, FirstScore, is_fast_time
from persistcov_ros.record.store.integrity.damage import Damage
from persistcov_ros.record.store.integrity.verification import ALTERED, Integrity, Log
from persistcov_ros.record.store.look_log import parse_looks
from persistcov_ros.record.store.manifest import Manifest, UnreadableManifest, read_manifest
from persistcov_ros.record.store.pictures import parse_pictures
from persistcov_ros.record.store.tables import (
    VehicleRows,
    parse_csv,
    parse_events,
    parse_json_lines,
    parse_tracks,
)
from persistcov_ros.scoring.encounters import Passage, scripted_passages
from persistcov_ros.scoring.history import whole_fleet
from persistcov_ros.scoring.pictures import RecordedPicture
from persistcov_ros.scoring.tracks import Flag, Tracks

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Run:
    """The contents of a run folder, less what is damaged."""

    path: Path
    manifest: Manifest
    mission: Mission
    samples: dict[str, Floats]  # each vehicle's rows of t, east, north, up, battery, tracking error
    tracks: Tracks
    events: list[Event]  # stamped in seconds from the start; NaN if the mission never started
    changes: list[ScriptedEvent]
    cycles: Floats  # rows of goal_ms, path_ms, total_ms, expansions
    damage: list[Damage]
    fast_time: bool  # `simulate` wrote it, not `fly`
    map_known_until: float  # inf, unless a change of the map is lost for good
    first_score: FirstScore | None
    pictures: list[RecordedPicture] = field(default_factory=list)  # in order of time
    picture_files: dict[int, Path] = field(default_factory=dict)  # by their place in `pictures`
    looks: Sequence[Look] = ()  # timed from the start
    aircraft: Sequence[Passage] = ()  # true paths from `simulate`, and from `fly` as heard

    def is_damaged(self, file: str) -> bool:
        return any(damage.file == file for damage in self.damage)

    @property
    def complete(self) -> bool:
        return self.manifest.closed and not self.manifest.lines_lost and not self.damage


def read_run(
    path: Path | str, mission: Mission | None = None, manifest: Manifest | None = None
) -> Run:
    """A caller that has just written the run gives its `mission` and `manifest`."""
    path, just_written = Path(path), mission is not None
    manifest, damage = _read_manifest(path, manifest)
    integrity = Integrity(path, manifest)
    for name in integrity.damaged_files():
        damage.append(Damage(name, ALTERED if (path / name).exists() else "is missing"))
    mission = mission or _read_mission(path, any(d.file == layout.MISSION for d in damage))
    if not just_written and any(d.file == layout.TERRAIN for d in damage):
        raise BadInput(
            f"{path / layout.TERRAIN}: is not as the run wrote it, and no height can be judged "
            "without it. Copy it again from where the run was written."
        )
    logs = {name: integrity.log(name) for name in layout.HEADERS}
    header = logs[layout.TRACKS].header
    if manifest.crc is None and header == layout.TRACKS_HEADER and not damage:
        damage.append(Damage(layout.MANIFEST, ALTERED))  # both came with the same version
    if not header and not integrity.complete:
        _refuse_other_columns(path, logs[layout.TRACKS])

    changes, bad_changes = parse_json_lines(logs[layout.CHANGES].lines, decode_change)
    changes.sort(key=lambda change: change.at)
    events, bad_events = parse_events(logs[layout.EVENTS].lines, manifest.started_at)
    fleet = whole_fleet(mission, changes)
    names = list(fleet)
    pictures, bad_pictures = parse_pictures(logs[layout.PICTURES].lines, fleet)
    rows, bad_rows = parse_tracks(logs[layout.TRACKS].lines, header, names)
    cycles, bad_cycles = parse_csv(logs[layout.PLANNING].lines, (0, 2, 3, 4, 5))
    for name, count in (
        (layout.TRACKS, bad_rows),
        (layout.EVENTS, bad_events),
        (layout.CHANGES, bad_changes),
        (layout.PLANNING, bad_cycles),
        (layout.PICTURES, bad_pictures),
    ):
        damage += logs[name].damage
        damage += [Damage(name, f"lines that cannot be read: {count:,}")] * bool(count)
    absent = Damage(layout.PICTURES, "is missing")
    has_camera = any(spec.camera for spec in fleet.values())
    if has_camera and manifest.closed and not (path / absent.file).exists():
        damage = [absent, *(d for d in damage if str(d) != str(absent))]

    first_score = FirstScore.read(path) if manifest.crc is None and manifest.closed else None
    summed = integrity.complete and header != layout.FIRST_TRACKS_HEADER  # from its beginning
    if not summed:
        checks = CrossChecks(mission, rows, events, changes, cycles[:, 0], first_score)
        located = {d.file for d in damage if d.has_stretch}
        damage += [d for d in checks.damage() if d.file == layout.TRACKS or d.file not in located]
        damage += [Damage(layout.MISSION, ALTERED)] * checks.mission_altered()
        damage += checks.picture_damage(pictures)
    fast_time = is_fast_time(rows)
    if fast_time and header == layout.FIRST_TRACKS_HEADER:
        _flag_manager_outages(mission, rows)

    lost = [d for d in damage if d.file == layout.TRACKS and d.has_stretch]
    rows = without_damaged(rows, lost)
    changes, map_known_until = restore_changes(mission, changes, damage, summed)
    heard = _read_optional(path / layout.AIRCRAFT, parse_passages, damage)
    return Run(
        path=path,
        manifest=manifest,
        mission=mission,
        samples={name: own.values for name, own in rows.items()},
        tracks=tracks_with_gaps(rows, lost, mission.terrain),
        events=events,
        changes=changes,
        cycles=cycles[:, 1:],
        damage=damage,
        fast_time=fast_time,
        map_known_until=map_known_until,
        first_score=first_score,
        pictures=pictures,
        looks=_read_optional(path / layout.LOOKS, parse_looks, damage),
        aircraft=scripted_passages(mission.events) if fast_time else heard,
    )


def _read_optional(
    file: Path, parse: Callable[[bytes], tuple[list[T], int]], damage: list[Damage]
) -> list[T]:
    """The records of a file that only some runs have. None is taken from one that was altered."""
    if not file.exists() or any(found.file == file.name for found in damage):
        return []
    try:
        data = plain_text(file.read_bytes())
    except OSError as error:
        raise BadInput(f"{file}: cannot be read ({error.strerror}).") from error
    records, unreadable = parse(data[: data.rfind(b"\n") + 1])
    damage += [Damage(file.name, f"lines that cannot be read: {unreadable:,}")] * bool(unreadable)
    return records


def _read_manifest(path: Path, known: Manifest | None) -> tuple[Manifest, list[Damage]]:
    try:
        manifest, altered = read_manifest(path)
    except UnreadableManifest:
        if not ((path / layout.MISSION).is_file() and (path / layout.TRACKS).is_file()):
            raise
        text = "cannot be read" if (path / layout.MANIFEST).exists() else "is missing"
        return known or Manifest(), [Damage(layout.MANIFEST, text)]
    if known:
        return replace(known, crc=manifest.crc or 0), []
    if not altered:
        return manifest, []
    # Nothing that the verdict rests on is taken from it.
    dates = Manifest(start_date=manifest.start_date, started_at=manifest.started_at, crc=0)
    return replace(dates, mission_crcs=manifest.mission_crcs), [Damage(layout.MANIFEST, ALTERED)]


def _read_mission(path: Path, damaged: bool) -> Mission:
    try:
        return load_mission(path / layout.MISSION, [])
    except BadInput as error:
        what = "is not as the run wrote it" if damaged else "cannot be used"
        raise BadInput(
            f"{error}\nThis {layout.MISSION} {what}, and nothing can be scored without it. "
            "Copy it again from where the run was written."
        ) from error


def _refuse_other_columns(path: Path, tracks: Log) -> None:
    """A first line that is text, and no row, is the header of some other table."""
    first_line = tracks.lines[: tracks.lines.find(b"\n")].decode(errors="replace")
    if first_line[:1].strip("0123456789") and first_line.replace("\t", " ").isprintable():
        raise BadInput(
            f"{path / layout.TRACKS}, line 1: the header must begin with "
            f"{layout.FIRST_TRACKS_HEADER.strip()}. If a spreadsheet has saved the file, copy it "
            "again from where the run was written."
        )


def _flag_manager_outages(mission: Mission, rows: dict[str, VehicleRows]) -> None:
    """The first release's `simulate` recorded on while its System Manager was down."""
    for event in mission.events:
        if isinstance(event.what, Fault) and event.what.kind is FaultKind.KILL_MANAGER:
            for own in rows.values():
                since = own.values[:, 0] - event.at
                own.flags[(since > 0) & (since <= event.what.duration)] |= Flag.UNCONFIRMED.value
