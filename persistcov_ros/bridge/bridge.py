"""The bridge: the only owner of its vehicle's link."""

from __future__ import annotations

import math

from persistcov_ros.bridge.capture import Capture
from persistcov_ros.bridge.giving_way.relay import AdsbRelay
from persistcov_ros.bridge.life_cycle import LifeCycle
from persistcov_ros.bridge.offers import Offers
from persistcov_ros.bridge.stages.passive import ReturningOnAutopilot
from persistcov_ros.bridge.vehicle_control import VehicleControl
from persistcov_ros.feasibility.ground_checks import charge_check, pad_check, wind_check
from persistcov_ros.model import regions
from persistcov_ros.model.link import Check, Link, LinkSetup, Vector
from persistcov_ros.model.messages import (
    NO_PLAN,
    NOWHERE,
    AircraftReports,
    Event,
    FlownPlan,
    HomeReason,
    Level,
    Order,
    Phase,
    Picture,
    Plan,
    PlannerPulse,
    Preflight,
    Roster,
    SiteMap,
    VehicleState,
)
from persistcov_ros.model.mission import Mission
from persistcov_ros.model.site import Point
from persistcov_ros.model.surroundings.terrain import ground_at
from persistcov_ros.model.vehicle import VehicleSpec

PERIOD = 0.1  # s, the longest between steps
_CHECK_EVERY = 0.5  # s, on the ground
_PREFLIGHT_EVERY = 2.0
_FLOWN_EVERY = 1.0
_WAY_STALE = 30.0  # s
_WIND_PASSES = 300.0  # s on the ground after the wind has sent it home

BridgeOutput = VehicleState | Preflight | FlownPlan | Picture | Event | AircraftReports


class Bridge:
    """Flies one vehicle along the plans that it takes, and reports where it may be."""

    def __init__(self, mission: Mission, spec: VehicleSpec) -> None:
        self._spec = spec
        self._map = SiteMap(-1, mission.site)
        self._control = VehicleControl(mission, spec)
        self._life_cycle = LifeCycle(self._control)
        self._offers = Offers()
        self._capture = Capture(self._control) if spec.camera else None
        shelter, monitor = self._control.shelter, self._control.monitor
        self._relay = AdsbRelay(spec.name, monitor, shelter.picture) if shelter else None
        self._roster_stamp = -math.inf
        self._setup: LinkSetup | None = None
        self._configured = False
        self._preflight: Preflight | None = None
        self._ground_checks: tuple[Check, ...] = ()
        self._checked_at = self._flown_at = -math.inf
        self._flown: Plan | None = None
        self._notice = ""
        self._last_position: Vector | None = None
        self._own_return_announced = self._stale_way_announced = self._off_level_announced = False

    @property
    def needs_traffic(self) -> bool:
        """Whether it must be given the other bridges' states, which it seldom needs."""
        return self._control.homing.traffic.listening

    def receive(self, message: object, now: float) -> None:
        homing = self._control.homing
        if self._shows_it_is_heard(message, now):
            self._control.heard_at = now
        if isinstance(message, Plan):
            if message.vehicle == self._spec.name and self._offers.admit(message, now):
                self._life_cycle.offer(message, now)
        elif isinstance(message, PlannerPulse):
            homing.planner_heard_at = max(homing.planner_heard_at, min(now, message.stamp))
        elif isinstance(message, VehicleState):
            homing.traffic.hear(message)
        elif isinstance(message, AircraftReports) and self._control.shelter:
            self._control.shelter.picture.hear(message, now)
        elif isinstance(message, Roster):
            if message.stamp >= self._roster_stamp:
                self._take_orders(message, now)
        elif isinstance(message, SiteMap) and message.version > self._map.version:
            self._map, self._checked_at = message, -math.inf
            homing.use_site(message.site)

    def go_home(self) -> None:
        """The operator's order to land, when there is no System Manager to pass it on."""
        self._control.orders.recalled = True

    def step(self, now: float, link: Link) -> list[BridgeOutput]:
        control = self._control
        if self._setup and not self._configured:
            link.configure(self._setup)
            self._configured = True
        control.begin_step(link, now)
        out: list[BridgeOutput] = [*self._relay_aircraft(now)]
        self._life_cycle.step()
        if abs(now - self._checked_at) >= _CHECK_EVERY:
            out += self._check(link, now)
        plan = self._life_cycle.stage.plan
        if plan and (plan is not self._flown or abs(now - self._flown_at) >= _FLOWN_EVERY):
            self._flown, self._flown_at = plan, now
            out.append(FlownPlan(plan))
        if self._capture:
            out += self._take_pictures(self._capture, link)
        out.append(self._state(now))
        if control.monitor.latest.notice != self._notice:
            self._notice = control.monitor.latest.notice
            if self._notice:
                control.announce(Level.WARN, "autopilot_notice", f"says: {self._notice}")
        self._announce_own_return()
        self._announce_stale_way()
        self._announce_off_level()
        if control.events:
            out += control.events
            control.events.clear()
        return out

    def _take_pictures(self, capture: Capture, link: Link) -> list[Picture]:
        control, phase = self._control, self._life_cycle.stage.phase
        assert link.camera and control.heading
        covers = control.orders.entry is not None and control.orders.entry.order is Order.COVER
        control.heading.turns_at_rest = covers and phase is Phase.FLYING and not self._home_reason()
        return capture.step(link.camera, phase)

    def _relay_aircraft(self, now: float) -> list[AircraftReports]:
        shelter = self._control.shelter
        if not (shelter and self._relay and (message := self._relay.due(now))):
            return []
        shelter.picture.geoid_height = self._control.monitor.latest.geoid_height
        shelter.picture.hear(message, now)
        return [message]

    def _shows_it_is_heard(self, message: object, now: float) -> bool:
        """With the System Manager down nobody gives its place away, so any other node will do."""
        name = self._spec.name
        if isinstance(message, Roster):
            return any(entry.spec.name == name and not entry.silent for entry in message.entries)
        if isinstance(message, VehicleState) and message.name == name:
            return False
        if isinstance(message, AircraftReports):
            return False
        if isinstance(message, Plan):
            return message.vehicle == name
        return not self._control.orders.are_fresh(now)

    def _announce_stale_way(self) -> None:
        control = self._control
        unconfirmed_for = control.now - control.autopilot_return.unconfirmed_since
        stale = unconfirmed_for > _WAY_STALE and self._life_cycle.stage.phase is Phase.FLYING
        if stale and not self._stale_way_announced:
            text = "does not confirm its way home. A Return may cross keep-outs: recall it."
            control.announce(Level.WARN, "way_home_stale", text)
        self._stale_way_announced = stale

    def _announce_off_level(self) -> None:
        """Once a flight."""
        control, phase = self._control, self._life_cycle.stage.phase
        if phase.grounded:
            self._off_level_announced = False
        elif control.autopilot_return.off_level and phase is Phase.FLYING:
            if not self._off_level_announced:
                off = f"would fly a Return {control.return_level_error:+.0f} m off its level"
                text = f"{off}: its autopilot has moved its height or its home's."
                control.announce(Level.WARN, "way_home_stale", text)
            self._off_level_announced = True

    def _announce_own_return(self) -> None:
        homing = self._control.homing
        if homing.own_return and not self._own_return_announced:
            silent = homing.planner_is_silent(self._control.now)
            why = "the planner is not heard" if silent else "the planner finds no way in time"
            self._control.announce(Level.WARN, "own_return", f"is flown home by its bridge: {why}.")
        self._own_return_announced = homing.own_return

    def _take_orders(self, roster: Roster, now: float) -> None:
        control, name = self._control, self._spec.name
        entry = next((entry for entry in roster.entries if entry.spec.name == name), None)
        if entry is None:
            return
        if control.orders.entry is None:
            control.envelope.jumps.inherit(entry.jump, entry.jump_missed, entry.jump_up)
        self._roster_stamp = roster.stamp
        control.homing.traffic.hear(roster)
        control.envelope.fleet_speed = max(e.spec.limits.max_speed for e in roster.entries)
        others_aloft = sum(bool(e.whereabouts) for e in roster.entries if e is not entry)
        control.orders.update(entry, others_aloft, min(now, roster.stamp))
        if not control.pad.measured and math.isfinite(entry.pad[0]):
            control.pad.position = entry.pad
            control.pad.height = ground_at(control.mission.terrain, entry.pad)
        if control.shelter:
            control.shelter.picture.origin_alt = roster.origin_alt
            if self._life_cycle.stage.aloft:
                control.homing.spare_pad = control.homing.spare_pad or control.orders.own_pad
        control.autopilot_return.hear(roster, entry)
        profile = control.homing.budget.profile = control.autopilot_return.profile
        height = control.autopilot_return.straight_height(entry.return_height, control.pad.height)
        setup = LinkSetup(roster.origin_alt, height, profile.delay, profile.climb_speed)
        if math.isfinite(setup.origin_alt + setup.return_height) and setup != self._setup:
            self._setup, self._configured = setup, False

    def _check(self, link: Link, now: float) -> list[Preflight]:
        control, stage = self._control, self._life_cycle.stage
        self._checked_at = now
        if stage.phase.grounded and control.monitor.has_position:
            up = control.levels.up(control.tracker.altitude, control.pad.position)
            climb = up - control.pad.height
            pad = pad_check(self._map.site, control.pad.position, control.envelope.tolerance, climb)
            self._ground_checks = (
                pad,
                charge_check(control.monitor.latest.battery),
                *self._envelope_checks(now),
            )
        elif stage.phase.grounded or stage.phase is Phase.UNKNOWN:
            why = "no position fix" if control.monitor.link_up else "the vehicle is not heard"
            self._ground_checks = (Check("pad", False, why),)
        checks = link.checks + self._ground_checks
        control.preflight_passed = (
            self._configured and stage.phase.grounded and all(c.passed for c in checks)
        )
        last = self._preflight
        if last and last.checks == checks and abs(now - last.stamp) < _PREFLIGHT_EVERY:
            return []
        self._preflight = Preflight(
            self._spec.name,
            now,
            checks,
            link.identity,
            link.ground_alt,
            control.monitor.latest.geoid_height,
        )
        return [self._preflight]

    def _envelope_checks(self, now: float) -> list[Check]:
        envelope = self._control.envelope
        checks = [wind_check(self._control.mission.wind, self._spec.max_wind)]
        if now - envelope.too_windy_at < _WIND_PASSES:
            wait = f"wait {_WIND_PASSES / 60:g} min"
            checks = [Check("wind", False, f"it could not hold against the wind aloft: {wait}")]
        if envelope.jumps.doubt > self._spec.tolerance:
            off = f"its position may be {envelope.jumps.doubt:.0f} m off"
            checks.append(Check("position jump", False, f"{off}: restart its autopilot on its pad"))
        return checks

    def _home_reason(self) -> HomeReason:
        control = self._control
        if isinstance(self._life_cycle.stage, ReturningOnAutopilot):
            return HomeReason.NO_LINK
        return control.homing.reason or (
            HomeReason.NO_MANAGER if control.orders.recalled else HomeReason.NONE
        )

    def _pad(self) -> Point:
        """Plans take it back to its own pad, also after it has landed elsewhere for an aircraft."""
        control, phase = self._control, self._life_cycle.stage.phase
        own = control.shelter and phase in (Phase.FLYING, Phase.HOVERING) and control.orders.own_pad
        return own or control.pad.position

    def _state(self, now: float) -> VehicleState:
        control, stage = self._control, self._life_cycle.stage
        telemetry, envelope = control.monitor.latest, control.envelope
        widened, jump = envelope.tolerance - self._spec.tolerance, envelope.jumps.offset
        threat = control.shelter.threat if control.shelter else None
        known = telemetry.has_fix and math.isfinite(sum(telemetry.position))
        if known:
            self._last_position = telemetry.position
        return VehicleState(
            self._spec.name,
            self._offers.tick(now),
            stage.phase,
            telemetry.at if known else math.nan,
            self._last_position or (*control.pad.position, control.pad.height),
            telemetry.velocity if known else (0.0, 0.0, 0.0),
            self._pad(),
            stage.plan.id if stage.plan else NO_PLAN,
            self._offers.newest,
            regions.grown(stage.region, widened) if widened else stage.region,
            telemetry.battery,
            control.tracker.error,
            self._home_reason(),
            control.homing.budget.spare_time,
            envelope.max_speed,
            envelope.tolerance,
            envelope.position_sure,
            stage.claim,
            stage.claimed_at,
            map_version=self._map.version,
            leaves_by=control.autopilot_return.leaves_by,
            down_by=control.autopilot_return.down_by,
            jump=(jump.real, jump.imag) if control.orders.entry else NOWHERE,
            jump_missed=envelope.jumps.missed_a_reset,
            camera_failed=self._capture is not None and self._capture.failed,
            sheltering=control.sheltering,
            shelters_from=threat.report.address if threat else "",
            jump_up=envelope.jumps.up,
        )
