"""The bytes are those of ROS's own serialiser, in both directions."""

from enum import Enum
from typing import get_args, get_origin, get_type_hints

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rclpy.serialization import deserialize_message, serialize_message

from persistcov_ros.model.messages import FleetStatus, Phase, Plan, Roster, SiteMap, VehicleState
from persistcov_ros.ros import cdr, interfaces
from persistcov_ros.ros.clock.sync import ClockReading
from persistcov_ros.ros.conversion import from_ros, to_ros
from persistcov_ros.ros.topics import TOPICS

SCALARS = {
    bool: st.booleans(),
    int: st.integers(-(2**63), 2**63 - 1),
    float: st.floats(),
    str: st.text("aé√", max_size=5),  # of every length, for every alignment after it
}
STATE = VehicleState("alpha", 1, Phase.FLYING, 1.0, (1, 2, 3), (0.0, 0.0, 0.0), (4.0, 5.0))


def values_of(hint):
    if hint in SCALARS:
        return SCALARS[hint]
    if get_origin(hint) is tuple:
        item, *rest = get_args(hint)
        if rest == [...]:
            return st.lists(values_of(item), max_size=2).map(tuple)
        return st.tuples(*map(values_of, get_args(hint)))
    if issubclass(hint, Enum):
        return st.sampled_from(hint)
    return st.builds(hint, *map(values_of, get_type_hints(hint).values()))


def test_what_is_sent_most_is_plain_and_arrays_and_shapes_are_not():
    kinds = VehicleState, Roster, FleetStatus, Plan, SiteMap
    assert list(map(cdr.is_plain, kinds)) == [True, True, True, False, False]


@pytest.mark.parametrize("kind", [k for k in (*TOPICS, ClockReading) if cdr.is_plain(k)])
@settings(max_examples=15)
@given(st.data())
def test_ros_reads_what_is_written_and_what_ros_writes_is_read(kind, data):
    value, message_type = data.draw(values_of(kind)), interfaces.message_type(kind.__name__)
    heard = from_ros(kind, deserialize_message(cdr.to_bytes(value), message_type))
    assert repr(heard) == repr(value)
    assert repr(cdr.from_bytes(kind, serialize_message(to_ros(value)))) == repr(value)


def test_a_message_that_is_cut_short_anywhere_is_a_value_error():
    whole = cdr.to_bytes(STATE)
    for length in range(len(whole)):
        with pytest.raises(ValueError, match="too short for a VehicleState"):
            cdr.from_bytes(VehicleState, whole[:length])


def test_an_unknown_member_is_refused_with_the_valid_ones():
    with pytest.raises(ValueError, match="'frying' is no phase: use one of unknown"):
        cdr.from_bytes(VehicleState, cdr.to_bytes(STATE).replace(b"flying", b"frying"))
