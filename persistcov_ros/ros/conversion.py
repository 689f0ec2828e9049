"""Between the model's values and ROS messages.

A message has the name and the fields of the dataclass that it mirrors, so the type hints say how
to convert it. Tuples are arrays, and enumerations are their strings.
"""

from __future__ import annotations

import array
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from enum import Enum
from functools import cache, partial
from typing import Any, NamedTuple, TypeVar, get_args, get_origin, get_type_hints

import numpy as np
import shapely

from persistcov_ros.model.trajectory import Floats, Trajectory
from persistcov_ros.ros.interfaces import message_type

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Ring:
    """The points of a polygon's outline or hole, as the Ring message holds them."""

    points: Floats


@dataclass(frozen=True, eq=False)
class Polygon:
    """A shapely polygon, as the Polygon message holds it."""

    outline: Ring
    holes: tuple[Ring, ...]


class _Codec(NamedTuple):
    """How one field is written into a message, and read from it."""

    write: Callable[[Any], Any]
    read: Callable[[Any], Any]


def to_ros(value: Any, into: Any = None) -> Any:
    """The message that mirrors `value`; or `into`, a service's request or response, filled in."""
    message = message_type(type(value).__name__)() if into is None else into
    kind: type = type(value)
    for name, codec in _codecs(kind):
        setattr(message, name, codec.write(getattr(value, name)))
    return message


def from_ros(kind: type[T], message: Any) -> T:
    """Raises ValueError if the message holds what no value of the model can."""
    plain: type = kind  # mypy takes only a plain `type` for hashable
    return kind(*(codec.read(getattr(message, name)) for name, codec in _codecs(plain)))


@cache
def _codecs(kind: Any) -> list[tuple[str, _Codec]]:
    hints = get_type_hints(kind)
    return [(field.name, _codec(hints[field.name])) for field in fields(kind)]


def _codec(hint: Any) -> _Codec:
    if hint in (bool, int, float, str):
        return _Codec(hint, hint)  # the generated C code aborts on an int in a float's place
    if hint is shapely.Polygon:
        return _Codec(_write_polygon, _read_polygon)
    if hint is Trajectory:
        return _Codec(to_ros, _read_trajectory)
    if get_origin(hint) is tuple:
        write, read = _codec(get_args(hint)[0])
        return _Codec(lambda items: list(map(write, items)), lambda items: tuple(map(read, items)))
    if _is_array(hint):
        dtype = np.dtype(_scalar_type(hint))
        # Through array.array a large field is copied, and not checked number by number.
        return _Codec(
            lambda values: array.array(dtype.char, np.asarray(values, dtype).tobytes()),
            lambda values: np.array(values, dtype),
        )
    if issubclass(hint, Enum):
        return _Codec(lambda member: member.value, partial(read_member, hint))
    assert is_dataclass(hint), f"no message can hold a {hint}"
    kind: Any = hint
    return _Codec(to_ros, lambda message: from_ros(kind, message))


def read_member(kind: type[Enum], text: str) -> Enum:
    try:
        return kind(text)
    except ValueError:
        valid = ", ".join(member.value for member in kind)
        raise ValueError(f"{text!r} is no {kind.__name__.lower()}: use one of {valid}") from None


def _is_array(hint: Any) -> bool:
    return get_origin(hint) in (np.ndarray, np.typing.NDArray)


def _scalar_type(hint: Any) -> Any:
    """Of NDArray[x], which older numpy expands to ndarray[shape, dtype[x]]."""
    last = get_args(hint)[-1]
    return (get_args(last) or (last,))[0]


def _write_polygon(shape: shapely.Polygon) -> Any:
    outline, *holes = (Ring(shapely.get_coordinates(ring)) for ring in shapely.get_rings(shape))
    return to_ros(Polygon(outline, tuple(holes)))


def _read_polygon(message: Any) -> shapely.Polygon:
    polygon = from_ros(Polygon, message)
    rings = [ring.points for ring in (polygon.outline, *polygon.holes)]
    if any(ring.size < 6 or ring.size % 2 or not np.isfinite(ring).all() for ring in rings):
        raise ValueError("a ring needs three or more points, each two finite numbers")
    outline, *holes = (ring.reshape(-1, 2) for ring in rings)
    return shapely.Polygon(outline, holes)


def _read_trajectory(message: Any) -> Trajectory:
    knots = from_ros(Trajectory, message).knots
    if not knots.size or knots.size % 5 or not np.isfinite(knots).all():
        raise ValueError("a trajectory needs one or more knots, each five finite numbers")
    return Trajectory(knots.reshape(-1, 5))
