"""A built-in vehicle: an autopilot and its airframe on a pad, in the weather, with its faults."""

from __future__ import annotations

import math

from persistcov_ros.model.link import Vector
from persistcov_ros.model.mission import Mission
from persistcov_ros.model.script import Fault, FaultKind
from persistcov_ros.model.surroundings.terrain import ground_at
from persistcov_ros.model.vehicle import VehicleSpec
from persistcov_ros.px4.modes import FlightMode
from persistcov_ros.sim.vehicle.autopilot import Autopilot
from persistcov_ros.sim.vehicle.battery import Battery
from persistcov_ros.sim.vehicle.camera import BuiltInCamera
from persistcov_ros.sim.vehicle.commander import Commander
from persistcov_ros.sim.vehicle.dynamics import DRAG, Airframe
from persistcov_ros.sim.vehicle.noise import GaussMarkov
from persistcov_ros.sim.vehicle.parameters import VERSION

_ESTIMATE_ERROR = 0.16  # m in each axis: 0.2 m from the truth on average, as on PX4
_ACCURACY = 0.3  # m, the error that it reports with a good fix
_DEAD_RECKONING = 5.0  # s without GPS after which it has no position, EKF2_NOAID_TOUT
_DEAD_RECKONING_ERROR = 0.2  # m/s that the reported error grows by meanwhile
_WORST_ACCURACY = 5.0  # m at which it gives its position up, COM_POS_FS_EPH
_LONGEST_STEP = 0.1  # s
_YAW_LAG = 0.35  # s, as with PX4's MC_YAW_P of 2.8

VEHICLE_FAULTS = frozenset(FaultKind) - {
    FaultKind.STALL_PLANNER,
    FaultKind.KILL_PLANNER,
    FaultKind.KILL_MANAGER,
    FaultKind.KILL_BRIDGE,
}


def ground_altitude(mission: Mission) -> float:
    """Metres above mean sea level of the simulated origin; by default that of PX4 SITL."""
    return 488.0 if math.isnan(mission.origin.alt) else mission.origin.alt


class BuiltInVehicle:
    """A simulated vehicle that flies like PX4's SIH or, if `ideal`, exactly on its setpoints."""

    def __init__(
        self,
        mission: Mission,
        spec: VehicleSpec,
        seed: int = 0,
        ideal: bool = False,
        drag: float = DRAG,
        version: tuple[int, int] = VERSION,
    ) -> None:
        self.spec, self.ideal, self.origin = spec, ideal, mission.origin
        self.camera = BuiltInCamera() if spec.camera else None
        # Radians from east towards north. Only a vehicle with a camera is turned.
        self.yaw = self.yaw_setpoint = math.pi / 2
        self.pad_height = ground_at(mission.terrain, spec.home)  # m above the origin
        self.ground_alt = ground_altitude(mission) + self.pad_height
        self.airframe = Airframe(0.0 if ideal else drag)
        if mission.terrain:
            ground, (east, north) = mission.terrain.ground, spec.home
            self.airframe.ground = lambda at: (
                self.pad_height - ground.at(east + at.imag, north + at.real)
            )
        battery = Battery(spec.endurance, spec.turnaround)
        self.autopilot = Autopilot(self.airframe, battery, Commander(version))
        self.autopilot.accuracy = _ACCURACY
        self.fix_from = -math.inf  # the time of its first fix
        self.gps_lost_at = math.inf
        self.uplink = self.downlink = True  # whether each direction works
        self._drag = drag
        self._wind = complex(mission.wind.north, mission.wind.east)
        self._gusts = GaussMarkov(mission.wind.gusts, 8.0, f"gusts {seed} {spec.name}")
        self._estimate_noise = GaussMarkov(_ESTIMATE_ERROR, 10.0, f"estimate {seed} {spec.name}")
        self._gust = self._jump = self._drift = self._drift_rate = 0j
        self._faults: list[tuple[float, Fault]] = []  # those in force, each with its end time
        self._now = math.nan
        self._armed_for = 0.0

    @property
    def position(self) -> Vector:
        """The truth, in the mission's frame."""
        offset, home = self.airframe.position, self.spec.home
        return home[0] + offset.imag, home[1] + offset.real, self.pad_height - self.airframe.down

    def step(self, now: float) -> None:
        """Advance to `now`. The first call only sets the clock."""
        elapsed, self._now = now - self._now, now
        self._fly(now, elapsed)
        if self.camera:
            if elapsed > 0.0 and self.autopilot.in_air:
                share = 1.0 if self.ideal else 1.0 - math.exp(-elapsed / _YAW_LAG)
                turn = share * math.remainder(self.yaw_setpoint - self.yaw, math.tau)
                self.yaw = math.remainder(self.yaw + turn, math.tau)
            self.camera.step(self.position, self.yaw, now)

    def _fly(self, now: float, elapsed: float) -> None:
        if self._faults:
            self._end_faults(now)
        self._estimate(now, elapsed if elapsed > 0.0 else 0.0)
        if not elapsed > 0.0:
            return
        autopilot = self.autopilot
        steps = math.ceil(elapsed / _LONGEST_STEP - 1e-3) or 1
        dt = elapsed / steps
        for left in range(steps - 1, -1, -1):
            if not autopilot.commander.armed:
                autopilot.battery.rest(dt * (left + 1))
                return
            wind = self._gust
            if not self.ideal:
                self._armed_for += dt
                wind += self._wind + self._gusts.at(self._armed_for)
                autopilot.error = (
                    self._jump + self._drift + self._estimate_noise.at(self._armed_for)
                )
            autopilot.step(now - left * dt, dt, self._drag * wind, self.ideal and not wind)

    def inject(self, fault: Fault, now: float) -> None:
        """Begin one of `VEHICLE_FAULTS`.

        A drift stays, and so does a position jump with no duration.
        When a pilot's time is over the sticks are
        centred, and the vehicle hovers in the pilot's mode.
        """
        autopilot, by = self.autopilot, _north_east(fault)
        match fault.kind:
            case FaultKind.MOVE_ORIGIN:
                autopilot.move_origin(by)
            case FaultKind.FAILSAFE_RETURN:
                autopilot.commander.force(FlightMode.RETURN, "scripted")
            case FaultKind.JUMP_POSITION:
                self._jump_by(by)
                self._faults.append((now + (fault.duration or math.inf), fault))
            case FaultKind.PILOT_TAKES_OVER:
                autopilot.sticks = by
                autopilot.commander.set_mode(FlightMode.POSITION, now)
                self._faults.append((now + fault.duration, fault))
            case kind if kind in VEHICLE_FAULTS:
                self._faults.append((now + fault.duration, fault))
            case _:
                raise ValueError(f"{fault.kind.value} is not a fault of a vehicle")
        self._end_faults(now)

    def _estimate(self, now: float, elapsed: float) -> None:
        """What its estimator makes of a drifting fix, or of none."""
        autopilot, unaided = self.autopilot, max(now - self.gps_lost_at, 0.0)
        if self._drift_rate:
            self._drift += self._drift_rate * elapsed
            autopilot.error += self._drift_rate * elapsed
        autopilot.accuracy = _ACCURACY + abs(self._drift) + _DEAD_RECKONING_ERROR * unaided
        usable = unaided < _DEAD_RECKONING and autopilot.accuracy < _WORST_ACCURACY
        autopilot.commander.has_fix = usable and now >= self.fix_from

    def _end_faults(self, now: float) -> None:
        ended = [fault for end, fault in self._faults if end <= now]
        self._faults = [(end, fault) for end, fault in self._faults if end > now]
        kinds = {fault.kind for _, fault in self._faults}
        for fault in ended:
            if fault.kind is FaultKind.JUMP_POSITION:
                self._jump_by(-_north_east(fault))
            elif fault.kind is FaultKind.PILOT_TAKES_OVER and fault.kind not in kinds:
                self.autopilot.sticks = 0j
        self.uplink = kinds.isdisjoint((FaultKind.LOSE_LINK, FaultKind.LOSE_UPLINK))
        self.downlink = kinds.isdisjoint((FaultKind.LOSE_LINK, FaultKind.LOSE_DOWNLINK))
        if self.camera:
            self.camera.failed = FaultKind.CAMERA_FAILS in kinds
        commander = self.autopilot.commander
        no_rc, no_gps = FaultKind.LOSE_RC in kinds, FaultKind.LOSE_GPS in kinds
        commander.rc_lost_at = min(commander.rc_lost_at, now) if no_rc else math.inf
        self.gps_lost_at = min(self.gps_lost_at, now) if no_gps else math.inf
        drifts = (f for _, f in self._faults if f.kind is FaultKind.DRIFT_POSITION)
        self._drift_rate = sum((_north_east(f) / (f.duration or math.inf) for f in drifts), 0j)
        self._gust = sum((_north_east(f) for _, f in self._faults if f.kind is FaultKind.GUST), 0j)

    def _jump_by(self, jump: complex) -> None:
        self._jump += jump
        self.autopilot.error += jump
        self.autopilot.note_reset(jump)


def _north_east(fault: Fault) -> complex:
    return complex(fault.by[1], fault.by[0])
