"""`persistcov restore`, after a pre-flight has changed a vehicle that was set up for other work."""

import shutil
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace

import pytest
import shapely
from mavsdk.plugins.param import ParamError, ParamResult
from support.flights import write_mission
from support.loopback_link import LoopbackLink, free_port
from support.paths import ROOT
from support.vehicles import rally_point, stored_item
from typer.testing import CliRunner

from persistcov_ros.cli import restore
from persistcov_ros.cli.main import app
from persistcov_ros.files.mission.mission_file import load_mission
from persistcov_ros.mavlink.wire import mavlink
from persistcov_ros.model.errors import BadInput
from persistcov_ros.model.link import LinkSetup
from persistcov_ros.px4.preflight.backup import Settings, SettingsBackup
from persistcov_ros.px4.preflight.fence import Ring
from persistcov_ros.px4.sdk import MavsdkClient
from persistcov_ros.sim.mavlink.server import VehicleServer
from persistcov_ros.sim.vehicle.parameters import DEFAULTS, defaults

THEIRS = DEFAULTS | {"BAT_CRIT_THR": 0.25, "GF_ACTION": 3, "COM_RC_OVERRIDE": 0}


def stored(remote):
    """Its mission, fence and rally points."""
    stores = remote.mission, remote.fence, remote.rally_points
    return [[(i.command, i.x, i.y, i.z) for i in store.items] for store in stores]


def new_run(folder, link):
    folder.mkdir()
    entry = {"name": "alpha", "home": [30, -20], "link": link}
    return load_mission(write_mission(folder, vehicles=[entry]).rename(folder / "mission.yaml"))


@pytest.fixture
def rig(tmp_path):
    """After a pre-flight, whose run folder is `run`. `before` is what the vehicle had stored."""
    link = f"udpin://127.0.0.1:{free_port()}"
    mission = new_run(tmp_path / "run", link)
    wider = replace(mission, site=replace(mission.site, boundary=shapely.Point(0, 0).buffer(300)))
    with LoopbackLink(None, wider, link=link) as rig:
        remote = rig.ready().remote
        rig.link.close()
        rig.link, rig.commander.parameters = None, dict(THEIRS)
        remote.rally_points.items = [rally_point(47.401, 8.501)]
        remote.mission.items = [
            stored_item(mavlink.MAV_CMD_NAV_WAYPOINT, 0, 47.4, 8.5 + k / 1e4, 25.0, seq=k)
            for k in range(3)
        ]
        rig.before, rig.mission, rig.folder = stored(remote), mission, tmp_path / "run/mavlink"
        rig.restart_link()
        rig.ready()
        yield rig


def run_restore(rig, *arguments):
    """The vehicle runs on meanwhile, and the flight's own link is closed."""
    if rig.link:
        rig.link.close()
    rig.link = None
    with ThreadPoolExecutor(1) as pool:
        work = pool.submit(CliRunner().invoke, app, ["restore", *map(str, arguments)])
        while not work.done():
            rig.now += 0.02
            rig.server.step(rig.now)
            wait([work], 0.005)
    return work.result()


def test_parameters_fence_mission_and_rally_points_are_as_before(rig, tmp_path):
    assert all(now != old for now, old in zip(stored(rig.remote), rig.before, strict=True))
    assert rig.commander.parameters != THEIRS
    result = run_restore(rig, tmp_path / "run")
    assert result.exit_code == 0
    assert "alpha: has its fence, its mission, its rally points, " in result.output
    assert stored(rig.remote) == rig.before
    assert rig.commander.parameters == pytest.approx(THEIRS)


def test_a_list_that_is_acknowledged_and_not_kept_is_sent_again_and_at_last_named(rig, tmp_path):
    remote = rig.remote
    remote.mission.uploads_to_lose = remote.fence.uploads_to_lose = 1
    remote.rally_points.uploads_to_lose = 9
    result = run_restore(rig, tmp_path / "run")
    assert stored(remote)[:2] == rig.before[:2]
    assert result.exit_code == 1 and "did not keep its rally points." in result.output


def test_of_several_runs_the_oldest_value_stands(rig, tmp_path):
    rig.mission, rig.folder = new_run(tmp_path / "later", rig.spec.link), tmp_path / "later/mavlink"
    rig.restart_link()
    rig.link.configure(LinkSetup(488.0, 52.0))
    assert rig.ready().commander.parameters["RTL_RETURN_ALT"] == 52.0
    assert run_restore(rig, tmp_path / "run", tmp_path / "later").exit_code == 0
    assert rig.commander.parameters == pytest.approx(THEIRS)


def test_a_parameter_that_newer_firmware_lacks_is_named_and_the_rest_go_back(rig, tmp_path):
    rig.commander.parameters = defaults((1, 18)) | {"GF_ACTION": 2}
    result = run_restore(rig, tmp_path / "run")
    assert result.exit_code == 1 and "lacks or did not keep COM_RC_OVERRIDE." in result.output
    assert rig.commander.parameters["GF_ACTION"] == 3


def test_another_vehicle_at_that_address_is_left_alone(rig, tmp_path):
    rig.server.close()
    rig.server = VehicleServer(rig.mission)
    rig.spec = replace(rig.spec, name="bravo")
    rig.server.add(rig.spec)
    result = run_restore(rig, tmp_path / "run")
    assert result.exit_code == 1 and "these are the settings of system 1, board" in result.output
    assert rig.commander.parameters == DEFAULTS


def test_an_armed_vehicle_is_left_alone(rig, tmp_path):
    rig.take_off()
    flown_with = dict(rig.commander.parameters)
    result = run_restore(rig, tmp_path / "run")
    assert result.exit_code == 1 and "it is armed" in result.output
    assert rig.commander.parameters == flown_with


def test_a_vehicle_that_is_off_is_named(tmp_path, monkeypatch):
    new_run(tmp_path / "run", link := f"udpin://127.0.0.1:{free_port()}")
    arguments = ["restore", str(tmp_path / "run")]
    assert CliRunner().invoke(app, arguments).output == "alpha: nothing was changed.\n"
    SettingsBackup(tmp_path / "run/mavlink", "alpha").save_parameters(1, {"GF_ACTION": 3})
    monkeypatch.setattr(restore, "_PATIENCE", 0.1)
    result = CliRunner().invoke(app, arguments)
    assert (result.exit_code, result.output) == (1, f"alpha: not restored: no answer on {link}.\n")


def test_the_first_releases_backups_are_read():
    SettingsBackup(ROOT / "test/data/released/fly/mavlink", "alpha").load_into(old := Settings())
    assert old.parameters["COM_OBL_RC_ACT"] == 0 and old.parameters["RTL_RETURN_ALT"] == 30.0


def test_a_fence_with_circles_survives_its_backup(tmp_path):
    fence = (Ring(False, ((1.0, 2.0), (1.5, 2.0), (1.5, 2.5))),), [(True, 1.2, 2.2, 900.0)]
    SettingsBackup(tmp_path, "alpha").save_fence(*fence)
    SettingsBackup(tmp_path, "alpha").load_into(old := Settings())
    assert old.fence == fence


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("1\t1\tGF_ACTION\t3", "line 6"),
        ("1\t1\tGF_ACTION\tthree\t6", "line 6"),
        ("1\t1\tMPC_XY_P\tnan\t9", "line 6"),
        ("1\t1\tCAL_GYRO0_ID\t1\t6", "CAL_GYRO0_ID"),
    ],
)
def test_a_damaged_backup_is_named_with_its_line(tmp_path, line, advice):
    shutil.copy(ROOT / "test/data/released/fly/mavlink/alpha.before-1.params", tmp_path)
    with (tmp_path / "alpha.before-1.params").open("a") as file:
        file.write(line + "\n")
    with pytest.raises(BadInput, match=f"alpha.before-1.params.*{advice}"):
        SettingsBackup(tmp_path, "alpha").load_into(Settings())


def test_a_parameter_that_once_gets_no_answer_is_tried_again(rig, monkeypatch):
    set_parameter, unanswered = MavsdkClient.set, ["NAV_DLL_ACT"]

    def set_or_time_out(sdk, name, value):
        if name in unanswered:
            unanswered.remove(name)
            raise ParamError(ParamResult.TIMEOUT, "set_param_int()", name)
        set_parameter(sdk, name, value)

    monkeypatch.setattr(MavsdkClient, "set", set_or_time_out)
    assert run_restore(rig, rig.folder.parent).exit_code == 0
    assert not unanswered and rig.commander.parameters == pytest.approx(THEIRS)
