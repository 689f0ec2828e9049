import dataclasses

import pytest
from support.vehicles import SPEC

from persistcov_ros.model.address import check_links, parse_address, parse_forward

BY_PATH = "/dev/serial/by-path/pci-0000:00:14.0-usb-0:1:1.0-port0"


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("udpin://0.0.0.0:14540", "udpin://0.0.0.0:14540"),
        ("udp://:14540", "udpin://0.0.0.0:14540"),
        ("udp://127.0.0.2:14580", "udpout://127.0.0.2:14580"),
        ("udp:127.0.0.1:14540", "udpin://127.0.0.1:14540"),
        (" UDPIN:localhost:14540 ", "udpin://127.0.0.1:14540"),
        ("127.0.0.1:14540", "udpin://127.0.0.1:14540"),
        ("udpout:drone-2.local:14580", "udpout://drone-2.local:14580"),
        ("tcp:localhost:5760", "tcpout://127.0.0.1:5760"),
        ("tcp://127.0.0.1:5760", "tcpout://127.0.0.1:5760"),
        ("tcpin:0.0.0.0:5760", "tcpin://0.0.0.0:5760"),
        ("serial:///dev/ttyUSB0:115200", "serial:///dev/ttyUSB0:115200"),
        ("serial_flowcontrol:///dev/ttyS1:921600", "serial_flowcontrol:///dev/ttyS1:921600"),
        ("/dev/ttyACM0,115200", "serial:///dev/ttyACM0:115200"),
        ("/dev/ttyUSB0", "serial:///dev/ttyUSB0:57600"),
        (BY_PATH, f"serial://{BY_PATH}:57600"),
    ],
)
def test_reads_mavsdks_and_pymavlinks_spellings(text, meaning):
    assert str(parse_address(text)) == meaning
    assert parse_address(meaning) == parse_address(text)


@pytest.mark.parametrize(
    "text",
    [
        *("", "14540", "udp:14540", "udpin:14540", "tcpout:5760", "udp://:0", "udp://:70000"),
        *("udpout://:14580", "http://a:80", "/dev/ttyS0,96", "COM3"),
    ],
)
def test_refuses_what_is_no_link(text):
    with pytest.raises(ValueError):
        parse_address(text)


def test_forwarding_sends_to_a_named_host_and_never_listens():
    assert str(parse_forward("localhost:14550")) == "udpout://127.0.0.1:14550"
    for text in ("udp://:14550", "udpin://127.0.0.1:14550", "tcp:127.0.0.1:5760"):
        with pytest.raises(ValueError, match="cannot forward"):
            parse_forward(text)


def fleet(*entries):
    return [
        dataclasses.replace(SPEC, name=f"v{k}", link=link, system_id=system)
        for k, (link, system) in enumerate(entries)
    ]


@pytest.mark.parametrize(
    "entries",
    [
        [("udp://:14540", 0), ("udpin:0.0.0.0:14540", 2)],
        [("/dev/ttyUSB0", 3), ("serial:///dev/ttyUSB0:57600", 3)],
        [("/dev/ttyUSB0,115200", 2), ("/dev/ttyUSB0", 3)],
        [("udp://:14540", 2), ("udpin://127.0.0.1:14540", 3)],
    ],
)
def test_two_entries_that_could_reach_one_vehicle_are_refused(entries):
    with pytest.raises(ValueError, match="v0 and v1"):
        check_links(fleet(*entries))
    check_links(fleet(entries[0], ("udp://:14541", 3), ("", 0), ("", 0)))
