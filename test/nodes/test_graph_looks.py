"""A look from the command line, and aircraft from both kinds of receiver, on the real graph."""

import json
import socket

import pytest
from support.flights import YARD, Flight, write_mission

from persistcov_ros.model.frames import Origin
from persistcov_ros.model.messages import Phase
from persistcov_ros.model.requests import LookAt
from persistcov_ros.model.surroundings.aircraft import Shelter

pytestmark = pytest.mark.graph

RESCUE = {"name": "rescue", "from": [-700, 20, 60], "to": [900, 20, 60], "speed": 60}


def test_the_fleet_gives_way_looks_and_tells_of_a_silent_feed(tmp_path):
    receiver = socket.create_server(("127.0.0.1", 0))
    receiver.settimeout(180)
    mission = write_mission(
        tmp_path,
        traffic={"shelter": 3, "receiver": f"127.0.0.1:{receiver.getsockname()[1]}"},
        events=[{"at": 6, "aircraft": RESCUE}],
    )
    lat, lon = Origin(**YARD["origin"]).to_geodetic(3000, 3000)
    with Flight(mission, tmp_path) as flight:
        with receiver, receiver.accept()[0] as peer:
            peer.sendall(f"MSG,2,1,1,3C0001,1,,,,,,,40,90,{lat},{lon},,,,,,-1\r\n".encode())
            flight.wait_for(lambda s: any(a.address == "3C0001" for a in s.aircraft))
        flight.wait_for(
            lambda s: all(
                v.state.sheltering is Shelter.DOWN and v.state.phase is Phase.FLYING
                for v in s.vehicles
            )
        )
        answer = flight.command("look", "-5,10", "--for", "2s")
        assert answer.returncode == 0 and "will have -5 m east, 10 m north" in answer.stdout
        reply = flight.graph.request(LookAt((80.0, 5.0), 600.0, "gate"), 60)
        assert (reply.name, reply.vehicle) == ("gate", "007") and reply.arrives_in > 0
        flight.wait_for(lambda s: s.looks[0].state.is_over)
        flight.wait_for(lambda s: "feed_silent" in [alert.kind for alert in s.alerts])
        assert flight.land() == 0
    summary = json.loads((flight.run / "summary.json").read_text())
    assert [look["outcome"] for look in summary["looks"]] == ["done", "cancelled"]
    (met,) = summary["encounters"]
    assert met["aircraft"] == "rescue" and met["above_m"] == pytest.approx(57, abs=6)
    assert summary["complete"]
