"""Straight between the model's values and a message's bytes, in little-endian CDR.

Going through a generated message class costs several times as much, and each vehicle's state is
sent ten times a second. As in conversion.py, the type hints give the layout. Values with arrays or
shapes in them are few, and are left to that file.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import fields, is_dataclass
from enum import Enum
from functools import cache
from struct import Struct
from struct import error as StructError
from typing import Any, NamedTuple, TypeVar, get_args, get_origin, get_type_hints

from persistcov_ros.ros.conversion import read_member

T = TypeVar("T")

HEADER = b"\0\1\0\0"  # plain CDR, little-endian; alignment counts from its end
_COUNT = Struct("<I")
_SCALARS = {bool: "?", int: "q", float: "d"}


class _Codec(NamedTuple):
    """How one field is appended to the bytes, and read from a place in them."""

    write: Callable[[bytearray, Any], None]
    read: Callable[[bytes, int], tuple[Any, int]]  # gives the next place too


def is_plain(kind: type) -> bool:
    """Whether it holds only numbers, strings, enumerations, and tuples and dataclasses of those."""
    return _codec(kind) is not None


def to_bytes(value: Any) -> bytes:
    kind: type = type(value)
    codec, body = _codec(kind), bytearray()
    assert codec
    codec.write(body, value)
    return HEADER + body


def from_bytes(kind: type[T], data: bytes) -> T:
    """`data` must begin as `HEADER` does. Raises ValueError if it holds no such value."""
    plain: type = kind  # mypy takes only a plain `type` for hashable
    codec = _codec(plain)
    assert codec
    try:
        value: T = codec.read(data[len(HEADER) :], 0)[0]
    except StructError:
        raise ValueError(f"it is too short for a {kind.__name__} of this version") from None
    return value


@cache
def _codec(hint: Any) -> _Codec | None:
    if hint in _SCALARS:
        return _scalar(hint)
    if hint is str:
        return _Codec(_write_string, _read_string)
    if get_origin(hint) is tuple:
        item, *rest = get_args(hint)
        if rest != [...]:
            return _array(item, 1 + len(rest)) if item in _SCALARS else None
        return _sequence(codec) if (codec := _codec(item)) else None
    if get_origin(hint) is None and isinstance(hint, type):
        return _enumeration(hint) if issubclass(hint, Enum) else _record(hint)
    return None


def _scalar(kind: type) -> _Codec:
    form = Struct("<" + _SCALARS[kind])
    size, pack, unpack = form.size, form.pack, form.unpack_from

    def write(body: bytearray, value: Any) -> None:
        body += bytes(-len(body) % size) + pack(kind(value))

    def read(body: bytes, at: int) -> tuple[Any, int]:
        at += -at % size
        return unpack(body, at)[0], at + size

    return _Codec(write, read)


def _array(kind: type, length: int) -> _Codec:
    form = Struct(f"<{length}{_SCALARS[kind]}")
    size = form.size // length

    def write(body: bytearray, values: Any) -> None:
        body += bytes(-len(body) % size) + form.pack(*map(kind, values))

    def read(body: bytes, at: int) -> tuple[Any, int]:
        at += -at % size
        return form.unpack_from(body, at), at + form.size

    return _Codec(write, read)


def _write_string(body: bytearray, value: Any) -> None:
    text = str(value).encode().partition(b"\0")[0]
    body += bytes(-len(body) % 4) + _COUNT.pack(len(text) + 1) + text + b"\0"


def _read_string(body: bytes, at: int) -> tuple[str, int]:
    start = at + -at % 4 + 4
    end = start + _COUNT.unpack_from(body, start - 4)[0]
    if end > len(body):
        raise StructError
    return body[start : end - 1].decode(errors="replace"), end


def _enumeration(kind: type[Enum]) -> _Codec:
    members = {member.value: member for member in kind}

    def read(body: bytes, at: int) -> tuple[Enum, int]:
        text, at = _read_string(body, at)
        return members[text] if text in members else read_member(kind, text), at

    return _Codec(lambda body, member: _write_string(body, member.value), read)


def _sequence(item: _Codec) -> _Codec:
    def write(body: bytearray, values: Any) -> None:
        body += bytes(-len(body) % 4) + _COUNT.pack(len(values))
        for value in values:
            item.write(body, value)

    def read(body: bytes, at: int) -> tuple[Any, int]:
        at += -at % 4 + 4
        values = []
        for _ in range(_COUNT.unpack_from(body, at - 4)[0]):
            value, at = item.read(body, at)
            values.append(value)
        return tuple(values), at

    return _Codec(write, read)


def _record(kind: type) -> _Codec | None:
    if not is_dataclass(kind):
        return None
    hints, names = get_type_hints(kind), [field.name for field in fields(kind)]
    codecs = [codec for name in names if (codec := _codec(hints[name]))]
    if len(codecs) < len(names):
        return None
    writers = [(name, codec.write) for name, codec in zip(names, codecs, strict=True)]
    readers = [codec.read for codec in codecs]

    def write(body: bytearray, value: Any) -> None:
        for name, write_field in writers:
            write_field(body, getattr(value, name))

    def read(body: bytes, at: int) -> tuple[Any, int]:
        values = []
        for read_field in readers:
            value, at = read_field(body, at)
            values.append(value)
        return kind(*values), at

    return _Codec(write, read)
