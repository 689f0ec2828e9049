"""Checks a vehicle's mission, parameters and fence, and corrects them with the operator's consent.

MAVSDK's calls block, so this runs on a thread of its own and never holds up a setpoint.
"""

from __future__ import annotations

import threading
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import shapely

from persistcov_ros.feasibility.return_way import exposed_to_straight_return
from persistcov_ros.model.homing.autopilot_return import ReturnPlan, ReturnProfile
from persistcov_ros.model.link import Check
from persistcov_ros.model.mission import Mission
from persistcov_ros.model.site import Point
from persistcov_ros.model.vehicle import VehicleSpec
from persistcov_ros.px4.preflight.backup import SettingsBackup
from persistcov_ros.px4.preflight.failsafes import (
    RETURN_BY_MISSION_LANDING,
    conflicting_limit,
    missing_safeguards,
    other_return_causes,
    required_changes,
)
from persistcov_ros.px4.preflight.fence import fence_area, fence_of, same_fence
from persistcov_ros.px4.preflight.parameters import PARAMETERS, Value, Version, names_in
from persistcov_ros.px4.preflight.way_home import ReturnUploader, is_way_home, landing_items
from persistcov_ros.px4.sdk import MavsdkClient, MavsdkError

_RETRY_AFTER = 3.0  # s after a failed check
_REJECTION_WAIT = 0.5  # s for PX4 to say that a fence is invalid
_CHECK_NAMES = ("way home", "fail-safes", "fence")  # the first is urgent after a restart in flight


class PreflightJob(NamedTuple):
    """The inputs of the checks, which are repeated whenever one of them changes."""

    system: int
    version: Version
    profile: ReturnProfile | None  # None in flight, to accept what is already set
    pad: Point
    consent: bool
    generation: int  # rises after a landing, a reboot, or another station's change
    identity: str = ""  # of the board, so that its old settings go back to no other


class Configurator:
    """Runs the checks of what one vehicle stores, in the background."""

    def __init__(
        self,
        mission: Mission,
        spec: VehicleSpec,
        sdk: MavsdkClient,
        folder: Path | None,
        on_ground: Callable[[], bool],
    ) -> None:
        self.job: PreflightJob | None = None
        self.values: dict[str, Value] = {}  # as last read
        self.fence_rejected = threading.Event()
        self._spec, self._sdk, self._on_ground = spec, sdk, on_ground
        self._backup = SettingsBackup(folder, spec.name) if folder else None
        self.uploader = ReturnUploader(sdk, mission.origin)
        self._site, self._boundary = mission.site, mission.site.boundary
        self._area = fence_area(self._boundary)
        self._origin, self._over_terrain = mission.origin, mission.terrain is not None
        self._results: dict[str, tuple[PreflightJob, Check]] = {}
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, name="pre-flight", daemon=True)
        self._thread.start()

    @property
    def checks(self) -> tuple[Check, ...]:
        waiting = "checking" if self.job else "waiting for the checks above"
        return tuple(self._result(name) or Check(name, False, waiting) for name in _CHECK_NAMES)

    def close(self) -> None:
        self._stop.set()
        self.uploader.close()
        self._thread.join()

    def _result(self, name: str) -> Check | None:
        job, check = self._results.get(name, (None, None))
        return check if job is self.job else None

    def _run(self) -> None:
        idle = 0.0
        while not self._stop.wait(0.05):
            idle += 0.05
            if not self._sdk.connect() or not (job := self.job):
                continue
            retry = idle >= _RETRY_AFTER
            checks = self._check_way_home, self._check_parameters, self._check_fence
            for name, verify in zip(_CHECK_NAMES, checks, strict=True):
                result = self._result(name)
                if (
                    self._stop.is_set()
                    or job is not self.job
                    or (result and (result.passed or not retry))
                ):
                    continue
                try:
                    passed, detail = verify(job)
                except MavsdkError as error:
                    passed, detail = False, f"no answer or refused ({error}); trying again"
                except OSError as error:
                    passed, detail = False, f"cannot record the old settings: {error}"
                self._results[name], idle = (job, Check(name, passed, detail)), 0.0

    def _change_refusal(self, job: PreflightJob) -> str:
        """Why the settings may not be changed now; empty if they may."""
        if not job.consent:
            return "needs your consent"
        return "" if self._on_ground() and not self._stop.is_set() else "waits until it has landed"

    def _check_parameters(self, job: PreflightJob) -> tuple[bool, str]:
        self.uploader.values = {}
        found, missing = self._read(names_in(job.version))
        if not all(PARAMETERS[name].optional for name in missing):
            release = "PX4 v{}.{}".format(*job.version)
            fix = "install a stock build, or check the link"
            return False, f"no answer for {', '.join(missing)}, which {release} should have: {fix}"
        self.values, profile = found, job.profile
        reach = shapely.hausdorff_distance(shapely.Point(job.pad), self._boundary.exterior)
        level = profile.level if profile else found["RTL_RETURN_ALT"]
        if problem := conflicting_limit(found, self._spec, reach, level):
            return False, problem
        changes = required_changes(found, self._spec, profile, reach)
        # Once the rest is set, the link's timeout is the uploader's, which changes it in flight.
        if changes.keys() - {"COM_DL_LOSS_T"}:
            if refusal := self._change_refusal(job):
                listed = ", ".join(f"{n} {found[n]:g} to {value:g}" for n, value in changes.items())
                return False, f"{refusal} to change {listed}"
            if self._backup:
                old = {name: found[name] for name in (*changes, "COM_DL_LOSS_T")}
                self._backup.save_parameters(job.system, old, job.identity)
            self.values, found = {}, dict(found)
            for name, value in changes.items():
                self._sdk.set(name, value)
                found[name] = self._sdk.get(name)
            self.values = found
            if refused := required_changes(found, self._spec, profile, reach):
                return False, f"the autopilot did not keep {', '.join(refused)}"
        self.uploader.use(found)
        after = f" after {profile.delay:.0f} s" if profile else ""
        causes = ", ".join([f"a lost link{after}", *other_return_causes(found)])
        causes += "".join(f"; {text}" for text in missing_safeguards(found))
        causes += f"; no answer for {', '.join(missing)}" * bool(missing)
        return True, f"Hold on stream loss; Return at {found['RTL_RETURN_ALT']:.0f} m on {causes}"

    def _read(self, names: list[str]) -> tuple[dict[str, Value], list[str]]:
        """The values, and the names that get no answer although others do."""
        found: dict[str, Value] = {}
        for name in names:
            value = None if self._stop.is_set() else self._sdk.find(name)
            if value is not None:
                found[name] = value
            elif not self._stop.is_set():
                self._sdk.get(next(iter(found), names[-1]))  # raises if the link is down
        return found, [name for name in names if name not in found]

    def _check_way_home(self, job: PreflightJob) -> tuple[bool, str]:
        """The mission must be free for the way home, and no rally point may draw a Return away."""
        self.uploader.forget()
        mission, rally = self._sdk.download_mission(), self._sdk.download_rally_points()
        theirs = [] if is_way_home(mission) else mission
        agreed = self._sdk.get("RTL_TYPE") == RETURN_BY_MISSION_LANDING
        if (theirs or rally or not agreed) and (refusal := self._change_refusal(job)):
            changes = [f"replace its mission of {len(theirs)} items with"] if theirs else ["upload"]
            changes += ["its way home", f"and clear {len(rally)} rally points" * bool(rally)]
            return False, f"{refusal} to {' '.join(changes).strip()}"
        if self._backup and theirs:
            self._backup.save_mission(theirs)
        if rally:
            if self._backup:
                self._backup.save_rally_points(rally)
            if not self._sdk.clear_rally_points():
                return False, "its rally points were not cleared; trying again"
        over_pad = ReturnPlan(0.0, (job.pad,))
        trial = landing_items(over_pad, self._origin, job.profile.level) if job.profile else None
        accepted = not trial or self._sdk.accepts_mission(trial)
        self.uploader.start(with_missions=accepted)
        if accepted:
            return True, "kept on board as its mission, round keep-outs"
        exposed = ", ".join(exposed_to_straight_return(self._site, job.pad)) or "nothing"
        problem = (
            f"it refuses missions (no SD card?), so a Return is straight, and may cross {exposed}"
        )
        if self._over_terrain:
            problem += ". It flies level, above the highest ground, whatever the `ceiling`"
        if job.consent or (exposed == "nothing" and not self._over_terrain):
            return True, problem
        return False, f"needs your consent: {problem}"

    def _check_fence(self, job: PreflightJob) -> tuple[bool, str]:
        with self.uploader.paused():
            return self._verify_fence(job)

    def _verify_fence(self, job: PreflightJob) -> tuple[bool, str]:
        try:
            fence = fence_of(self._area, self._origin)
        except ValueError as error:
            return False, f"no fence can be made: {error}. Draw a smaller or simpler boundary"
        if not self._area.contains(shapely.Point(job.pad)):  # PX4 would accept and ignore it
            return False, "it stands outside the fence: move it inside the boundary"
        rings, circles = self._sdk.download_fence()
        size = f"{sum(len(ring.points) for ring in fence)} points round the boundary"
        if circles or not same_fence(rings, fence) or self.fence_rejected.is_set():
            if refusal := self._change_refusal(job):
                verb = "replace its fence with" if rings or circles else "upload"
                return False, f"{refusal} to {verb} {size}"
            if self._backup and (circles or not same_fence(rings, fence)):
                self._backup.save_fence(rings, circles)
            self.fence_rejected.clear()
            self._sdk.upload_fence(fence)
            rings, circles = self._sdk.download_fence()
            if self.fence_rejected.wait(_REJECTION_WAIT):
                return False, "the autopilot calls it invalid: its home is outside. Reboot it here"
            if circles or not same_fence(rings, fence):
                return False, "what was read back is not what was uploaded"
        return True, f"{size}, read back"
