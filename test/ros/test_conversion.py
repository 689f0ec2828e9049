"""The files in msg/ and srv/ mirror the model, and values survive the wire."""

import dataclasses
import math
import re
from enum import Enum
from typing import get_args, get_origin, get_type_hints

import numpy as np
import pytest
import shapely
from rclpy.serialization import deserialize_message, serialize_message

from persistcov_ros.model import messages, requests
from persistcov_ros.model.names import vehicle_namespace
from persistcov_ros.model.sensing.camera import PictureStatus
from persistcov_ros.model.sensing.look import LookState
from persistcov_ros.model.site import Area
from persistcov_ros.model.surroundings.aircraft import Datum
from persistcov_ros.model.trajectory import Trajectory
from persistcov_ros.ros import conversion, interfaces
from persistcov_ros.ros.clock.sync import ClockQuery, ClockReading
from persistcov_ros.ros.conversion import from_ros, to_ros
from persistcov_ros.ros.interface_build import SOURCES
from persistcov_ros.ros.topics import SERVICES, TOPICS

HOLED = shapely.Polygon([(0, 0), (9, 0), (9, 7)], [[(5, 1), (8, 1), (8, 4)]])
KNOTS = np.array([[1.0, 2, 3, 4, 5], [6, 7, 8, 0, 0]])
MESSAGES = [
    kind
    for kind in vars(messages).values()
    if dataclasses.is_dataclass(kind) and kind.__module__ == messages.__name__
] + [ClockQuery, ClockReading]
SCALARS = {bool: "boolean", int: "int64", float: "double", str: "string"}


def example(hint, count):
    """A value of this type in which no two numbers are alike."""
    if hint in (bool, int, float, str):
        return hint(next(count) + 0.5)
    if hint is shapely.Polygon:
        return HOLED
    if hint is Trajectory:
        return Trajectory(KNOTS)
    if get_origin(hint) is tuple:
        return tuple(example(get_args(hint)[0], count) for _ in get_args(hint))
    if conversion._is_array(hint):
        return np.array([next(count), next(count)], conversion._scalar_type(hint))
    if issubclass(hint, Enum):
        return list(hint)[-1]
    return hint(*(example(field, count) for field in get_type_hints(hint).values()))


def wire_type(hint, reached):
    if hint in SCALARS:
        return SCALARS[hint]
    if get_origin(hint) is tuple:
        item, *rest = get_args(hint)
        inner = wire_type(item, reached)
        return f"sequence<{inner}>" if rest == [...] else f"{inner}[{1 + len(rest)}]"
    if conversion._is_array(hint):
        names = {np.int32: "int32", np.float32: "float", np.float64: "double"}
        return f"sequence<{names[conversion._scalar_type(hint)]}>"
    if issubclass(hint, Enum):
        return "string"
    reached.append(conversion.Polygon if hint is shapely.Polygon else hint)
    return f"persistcov_ros/{hint.__name__}"


def ros_type(kind):
    if kind in SERVICES:
        return interfaces.service_type(kind.__name__).Request
    return interfaces.message_type(kind.__name__)


def test_the_interface_files_have_the_models_fields_and_no_others():
    kinds = MESSAGES + list(get_args(requests.Request))
    for kind in kinds:  # grows as nested types are reached
        wanted = {name: wire_type(hint, kinds) for name, hint in get_type_hints(kind).items()}
        assert ros_type(kind).get_fields_and_field_types() == wanted, kind
    files = {path.stem for folder in ("msg", "srv") for path in (SOURCES / folder).iterdir()}
    assert files == {kind.__name__ for kind in kinds}


@pytest.mark.parametrize("kind", SERVICES)
def test_every_service_answers_with_a_reply(kind):
    response = interfaces.service_type(kind.__name__).Response()
    reply = requests.Reply(False, "no pad")
    assert from_ros(requests.Reply, to_ros(reply, response)) == reply


@pytest.mark.parametrize(
    ("file", "enumeration"),
    [
        ("msg/VehicleState.msg", messages.Phase),
        ("msg/RosterEntry.msg", messages.Order),
        ("msg/Picture.msg", PictureStatus),
        ("msg/Event.msg", messages.Level),
        ("msg/Look.msg", LookState),
        ("msg/AircraftReport.msg", Datum),
        ("srv/Direct.srv", requests.Action),
        ("srv/SetArea.srv", requests.Role),
    ],
)
def test_constants_are_the_models_enumerations(file, enumeration):
    constants = re.findall(r'^string (\w+)="(\w+)"', (SOURCES / file).read_text(), re.M)
    assert dict(constants) == {member.name: member.value for member in enumeration}


@pytest.mark.parametrize("kind", [*TOPICS, ClockReading, *SERVICES], ids=lambda k: k.__name__)
def test_values_survive_the_wire(kind):
    value = example(kind, iter(range(10**6)))
    data = serialize_message(to_ros(value, ros_type(kind)()))
    assert repr(from_ros(kind, deserialize_message(data, ros_type(kind)))) == repr(value)


def test_fields_hold_what_their_comments_say():
    message = to_ros(Area("yard", HOLED))
    assert list(message.polygon.outline.points) == [0, 0, 9, 0, 9, 7, 0, 0]
    assert list(message.polygon.holes[0].points) == [5, 1, 8, 1, 8, 4, 5, 1]
    assert message.lifetime == math.inf
    assert list(to_ros(Trajectory(KNOTS)).knots) == [1, 2, 3, 4, 5, 6, 7, 8, 0, 0]


def test_whole_and_numpy_numbers_go_in_a_floats_place():
    message = to_ros(messages.Capsule((1, np.float32(2)), (3, 4), 5))
    back = deserialize_message(serialize_message(message), type(message))
    assert from_ros(messages.Capsule, back) == messages.Capsule((1.0, 2.0), (3.0, 4.0), 5.0)


@pytest.mark.parametrize(
    "points", [[], [0, 0, 1, 1], [0, 0, 1, 0, 1, 1, 2], [0, 0, 1, 0, 1, math.nan]]
)
def test_a_broken_ring_is_a_value_error(points):
    message = to_ros(Area("yard", HOLED))
    message.polygon.outline.points = [float(number) for number in points]
    with pytest.raises(ValueError, match="three or more points"):
        from_ros(Area, message)


def test_an_unknown_action_is_refused_with_the_valid_ones():
    order = interfaces.service_type("Direct").Request(action="lnad")
    with pytest.raises(ValueError, match="'lnad' is no action") as refusal:
        from_ros(requests.Direct, order)
    assert all(action.value in str(refusal.value) for action in requests.Action)


def test_a_plan_without_knots_is_a_value_error():
    with pytest.raises(ValueError, match="one or more knots"):
        from_ros(messages.Plan, interfaces.message_type("Plan")())


def test_vehicle_namespaces_are_valid_and_distinct():
    from rclpy.validate_namespace import validate_namespace

    names = [
        "uav1",
        "007",
        "x_007",
        "a b",
        "a_b",
        "a-b",
        "a__b",
        "_",
        "Ünï",
        "x2dX",
        "-",
        "no",
        "a_",
    ]
    spaces = [vehicle_namespace(name) for name in names]
    assert len(set(spaces)) == len(names)
    assert all(validate_namespace(f"/{space}") and "__" not in space for space in spaces)
    assert spaces[:2] == ["uav1", "x_007"]
