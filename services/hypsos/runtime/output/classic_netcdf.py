"""The classic netCDF format, for variables of fixed size: a header, and then their values, big-endian.

The netCDF library takes ten times as long for a map. A test holds these bytes to those that it writes.
"""

import struct
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

Attributes = Mapping[str, str | np.generic]

_DIMENSIONS, _VARIABLES, _ATTRIBUTES = 10, 11, 12
_TEXT, _TYPES = 2, {"int32": 4, "float32": 5, "float64": 6}


class Variable(NamedTuple):
    dimensions: tuple[str, ...]
    values: np.ndarray
    attributes: Attributes


def file_bytes(dimensions: dict[str, int], variables: dict[str, Variable], attributes: Attributes) -> bytes:
    """There must be at least one of each, and every variable must have an attribute."""
    head = b"CDF\x01" + _whole(0, _DIMENSIONS, len(dimensions))
    head += b"".join(_text(name) + _whole(size) for name, size in dimensions.items())
    head += _attributes(attributes) + _whole(_VARIABLES, len(variables))
    entries = [
        _text(name)
        + _whole(len(axes), *map(list(dimensions).index, axes))
        + _attributes(own)
        + _whole(_TYPES[values.dtype.name], values.nbytes)
        for name, (axes, values, own) in variables.items()
    ]
    start = len(head) + sum(len(entry) + 4 for entry in entries)
    for entry, variable in zip(entries, variables.values(), strict=True):
        head += entry + _whole(start)
        start += variable.values.nbytes
    return b"".join([head, *(_big_endian(each.values) for each in variables.values())])


def _attributes(attributes: Attributes) -> bytes:
    return _whole(_ATTRIBUTES, len(attributes)) + b"".join(
        _text(name) + _value(value) for name, value in attributes.items()
    )


def _value(value: str | np.generic) -> bytes:
    if isinstance(value, str):
        return _whole(_TEXT) + _text(value)
    return _whole(_TYPES[value.dtype.name], 1) + _big_endian(np.asarray(value))


def _text(text: str) -> bytes:
    encoded = text.encode(errors="replace")
    return _whole(len(encoded)) + encoded + bytes(-len(encoded) % 4)


def _whole(*numbers: int) -> bytes:
    return struct.pack(f">{len(numbers)}i", *numbers)


def _big_endian(values: np.ndarray) -> bytes:
    return values.astype(values.dtype.newbyteorder(">")).tobytes()
