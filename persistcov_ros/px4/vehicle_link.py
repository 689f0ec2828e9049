"""The `Link` to a real autopilot: pymavlink for the streams, MAVSDK for the rest."""

from __future__ import annotations

import math
import struct
from pathlib import Path

from persistcov_ros.mavlink.connection import Connection
from persistcov_ros.mavlink.wire import AUTOPILOT, Frame, Message, mavlink
from persistcov_ros.model.address import parse_address
from persistcov_ros.model.errors import BadInput
from persistcov_ros.model.homing.autopilot_return import ReturnPlan
from persistcov_ros.model.link import Check, Command, LinkSetup, Mode, Setpoint, Telemetry
from persistcov_ros.model.mission import Mission
from persistcov_ros.model.script import Fault, FaultKind
from persistcov_ros.model.vehicle import VehicleSpec
from persistcov_ros.px4.camera.client import CameraClient
from persistcov_ros.px4.coast import Tuning, top_speed, tuning_checks
from persistcov_ros.px4.frame_converter import FrameConverter
from persistcov_ros.px4.home_position import HomeWatch
from persistcov_ros.px4.look_ahead import SETPOINT_PERIOD
from persistcov_ros.px4.pad_level import Ground
from persistcov_ros.px4.preflight.configurator import Configurator, PreflightJob
from persistcov_ros.px4.preflight.health import arming_check, position_check, version_check
from persistcov_ros.px4.preflight.link_check import link_check
from persistcov_ros.px4.preflight.other_station import StationProbe
from persistcov_ros.px4.preflight.stored_lists import StoredLists
from persistcov_ros.px4.sdk import MavsdkClient
from persistcov_ros.px4.sdk_guard import SdkGuard
from persistcov_ros.px4.telemetry.adsb import OnboardReceiver
from persistcov_ros.px4.telemetry.decoder import Decoder
from persistcov_ros.px4.telemetry.health_report import EVENT
from persistcov_ros.px4.telemetry.periodic_requests import PeriodicRequests

_FED_TO_SDK = ("HEARTBEAT", "COMMAND_ACK", "AUTOPILOT_VERSION", "PARAM_", "MISSION_")
_NEW_PAD_DISTANCE = 5.0  # m that a vehicle must move for its pre-flight to be made again


class MavlinkLink:
    """The bridge's link to one PX4 autopilot: telemetry, setpoints, commands and the pre-flight.

    With `consent` it may change parameters, the fence and the mission, on the ground only.
    In flight it changes only the way home and the timeout of the link.
    `folder` takes the vehicle's .tlog, and its old settings before any is changed.
    """

    def __init__(
        self, mission: Mission, spec: VehicleSpec, folder: Path | None = None, consent: bool = False
    ) -> None:
        try:
            self._address = parse_address(spec.link)
            self._connection = Connection(spec, mission.vehicles, folder)
        except ValueError as error:
            raise BadInput(f"{mission.name}: vehicle {spec.name}: {error}") from None
        self.consent = consent
        self._shared = any(v.link == spec.link and v.name != spec.name for v in mission.vehicles)
        self._return_commanded = False
        self._spec, self._radio = spec, spec.radio or self._address.is_serial
        self._decoder = decoder = Decoder()
        self._converter = FrameConverter(mission.origin, decoder, Ground.of(mission))
        self._home = HomeWatch(decoder)
        self.camera: CameraClient | None = None
        if spec.camera:
            ids, locate = self._connection.source_ids, self._converter.locate
            self.camera = CameraClient(spec.camera, ids, locate)
        self._requests = PeriodicRequests(
            decoder, self._radio, bool(spec.forward), bool(mission.traffic), self._shared
        )
        self._adsb = OnboardReceiver(mission.origin) if mission.traffic else None
        self._stations = StationProbe(self._shared)
        self._lists = StoredLists()
        self._guard = SdkGuard(self._connection, decoder, self._lists, self._is_set_in_flight)
        self.sdk = MavsdkClient(*self._connection.source_ids, self._guard.transmit)
        self._configurator = Configurator(
            mission, spec, self.sdk, folder, on_ground=lambda: not decoder.armed
        )
        self._setup = self._job_setup = LinkSetup(math.nan, math.nan)
        self._tuning, self._max_tilt = Tuning(), math.pi / 4
        self._generation = self._boots = 0
        self._now = self._setpoint_at = -math.inf
        self._setpoint_period = SETPOINT_PERIOD

    @property
    def checks(self) -> tuple[Check, ...]:
        decoder = self._decoder
        return (
            link_check(self._connection, decoder, self._address, self._now),
            version_check(decoder),
            position_check(decoder, self._spec.tolerance),
            self._converter.pad.check(),
            self._home.check(),
            self._stations.check(self.consent),
            arming_check(decoder),
            *self._configurator.checks,
            *tuning_checks(self._tuning, self._spec.limits),
            *([self.camera.check] if self.camera else []),
        )

    @property
    def identity(self) -> str:
        version = self._decoder.latest.get("AUTOPILOT_VERSION")
        if version is None:
            return ""
        serial = bytes(version.uid2).hex() if any(version.uid2[1:]) else f"{version.uid:x}"
        return f"system {self._connection.system}, board {serial}"

    @property
    def ground_alt(self) -> float:
        return self._converter.pad.first_measured

    @property
    def boot_time(self) -> float:
        """The latest reading of the autopilot's own clock, in seconds; NaN before the first."""
        return self._decoder.clock.latest

    @property
    def return_plan(self) -> ReturnPlan | None:
        return None if self._home.moved else self._configurator.uploader.held

    def set_return_plan(self, plan: ReturnPlan) -> None:
        self._configurator.uploader.wanted = plan

    def configure(self, setup: LinkSetup) -> None:
        self._setup = setup
        if not math.isnan(setup.origin_alt):
            self._converter.pad.origin_alt = setup.origin_alt

    def poll(self, now: float) -> Telemetry | None:
        self._now, decoder = now, self._decoder
        was_armed = decoder.armed
        for frame in self._connection.receive(now, payloads=self.camera is not None):
            message = self._connection.codec.decode(frame)
            if message and self.camera:
                self.camera.receive(message, frame.component, now)
            if frame.component == AUTOPILOT:
                self._requests.rates.count(frame.id)
                if message:
                    self._on_message(frame, message, now)
                if frame.id == EVENT and self._stations.keeps_quiet(self.consent):
                    self._stations.note_event(frame.payload, now)
        self._connection.as_station = self._speaks_as_station(now)
        system = self._connection.system
        self._home.update()
        self._return_if_unheard(now)
        for refusal in self._guard.review(now):
            self.sdk.feed(refusal)
        for message in self._requests.messages(system, now, self._connection.as_station):
            self._connection.send(message)
        self._generation += (was_armed and not decoder.armed) or decoder.boots != self._boots
        self._boots = decoder.boots
        telemetry = self._converter.telemetry(now)
        if telemetry and telemetry.has_fix and not math.isnan(self._setup.return_height):
            self._update_preflight_job(telemetry)
        if self.camera:
            telemetry = telemetry and telemetry._replace(yaw=self._converter.yaw(now))
            for message in self.camera.messages(telemetry, system, decoder.clock.delay, now):
                self._connection.send(message)
        if telemetry and self._adsb:
            heard, barometer = self._adsb.reports(now), decoder.pressure_altitude(now)
            telemetry = telemetry._replace(aircraft=heard, pressure_altitude=barometer)
        values = self._configurator.values
        self._tuning = Tuning.of(values) or self._tuning
        if "MPC_TILTMAX_AIR" in values:
            self._max_tilt = math.radians(values["MPC_TILTMAX_AIR"])
        return telemetry and telemetry._replace(
            max_speed=top_speed(self._tuning, self._spec.limits),
            max_tilt=self._max_tilt,
            other_station=self._stations.found,
        )

    def send(self, output: Setpoint | Command, now: float) -> None:
        if isinstance(output, Command):
            self._guard.commands.want(output, now)
            self.sdk.command(output)
            return
        gap = now - self._setpoint_at
        if 0.0 <= gap < SETPOINT_PERIOD * (0.6 if self._radio else 0.3):
            return
        self._setpoint_period += 0.1 * (min(max(gap, 0.0), SETPOINT_PERIOD) - self._setpoint_period)
        lead = self._setpoint_period / 2 + self._decoder.clock.delay
        if message := self._converter.setpoint(output, lead, self._connection.system):
            self._setpoint_at = now
            self._connection.send(message)

    def cut(self, fault: Fault, now: float) -> None:
        """Inject a scripted loss of the link, for SITL. Other faults do nothing here."""
        connection, end = self._connection, now + fault.duration
        if fault.kind in (FaultKind.LOSE_LINK, FaultKind.LOSE_UPLINK):
            connection.uplink_cut_until = max(connection.uplink_cut_until, end)
        if fault.kind in (FaultKind.LOSE_LINK, FaultKind.LOSE_DOWNLINK):
            connection.downlink_cut_until = max(connection.downlink_cut_until, end)

    def close(self) -> None:
        self._connection.close()
        self._configurator.close()
        self.sdk.close()

    def _speaks_as_station(self, now: float) -> bool:
        """Not while the link is down, nor while the autopilot is asked whom else it hears."""
        decoder = self._decoder
        if decoder.boots != self._boots:
            self._stations = StationProbe(self._shared)
        if not decoder.is_in_touch(now):
            return False
        if decoder.armed:
            self._stations.skip()
        elif self._stations.keeps_quiet(self.consent):
            for message in self._stations.requests(self._connection.system, decoder, now):
                self._connection.send(message)
            return False
        return True

    def _on_message(self, frame: Frame, message: Message, now: float) -> None:
        self._decoder.receive(message, now)
        kind = message.get_type()
        if kind.startswith(_FED_TO_SDK):
            self.sdk.feed(frame.data)
        if kind == "PARAM_VALUE":
            self._stations.note_parameter(message.param_id, _value_of(message))
        if kind == "COMMAND_ACK":
            self._requests.acknowledged(message.command, now)
        elif kind == "ADSB_VEHICLE" and self._adsb:
            self._adsb.receive(message, now)
        elif kind == "STATUSTEXT" and message.text.startswith("Geofence invalid"):
            self._configurator.fence_rejected.set()  # PX4 says so nowhere else
        elif kind == "PARAM_VALUE" and self._configurator.uploader.owns(message.param_id):
            self._configurator.uploader.note_timeout(_value_of(message))
        elif kind == "PARAM_VALUE":
            known, value = self._configurator.values, _value_of(message)
            if known.get(message.param_id, value) != value:
                known[message.param_id] = value
                self._generation += 1
        elif kind == "MISSION_ACK" and self._is_for_another_station(message):
            self._generation += 1  # it may have changed the mission, the fence or rally points
        elif kind == "MISSION_CURRENT":
            self._generation += self._lists.changed_by_another(frame.payload, now)

    def _is_set_in_flight(self, parameter: str) -> bool:
        return self._configurator.uploader.owns(parameter)

    def _is_for_another_station(self, message: Message) -> bool:
        return (message.target_system, message.target_component) != self._connection.source_ids

    def _return_if_unheard(self, now: float) -> None:
        """On a shared radio it hears the other bridges, and never finds its own link lost.

        If only its messages are lost, one command starts the Return that the others expect.
        """
        decoder, plan = self._decoder, self._configurator.uploader.wanted
        overdue = plan is not None and now - decoder.heard_at > plan.delay
        left_alone = decoder.mode in (Mode.OFFBOARD, Mode.HOLD)
        if (
            self._shared
            and overdue
            and decoder.in_air
            and left_alone
            and not self._return_commanded
        ):
            self.send(Command.RETURN, now)
        self._return_commanded = overdue

    def _update_preflight_job(self, seen: Telemetry) -> None:
        """Give the pre-flight thread a new job when something that it checked has changed."""
        # While the bridge keeps quiet, PX4 would not tell it that a fence is invalid.
        if not (version := self._decoder.version) or self._stations.pending:
            return
        job, setup, pad = self._configurator.job, self._setup, seen.position[:2]
        same_setup = repr(setup) == repr(self._job_setup)  # NaN equals NaN here
        same_generation = job and (job.consent, job.generation) == (self.consent, self._generation)
        if (
            job
            and same_setup
            and same_generation
            and (seen.armed or math.dist(pad, job.pad) < _NEW_PAD_DISTANCE)
        ):
            return
        profile = None if seen.in_air else setup.return_profile
        if seen.in_air:  # what was set before take-off stands
            pad = job.pad if job else self._spec.home
        self._job_setup = setup
        system = self._connection.system
        self._configurator.job = PreflightJob(
            system, version, profile, pad, self.consent, self._generation, self.identity
        )


def _value_of(message: Message) -> float:
    if message.param_type == mavlink.MAV_PARAM_TYPE_REAL32:
        return float(message.param_value)
    return float(struct.unpack("<i", struct.pack("<f", message.param_value))[0])
