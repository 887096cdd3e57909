"""Saved state: declared once, as typed fields, and turned into plain data by their types.

cattrs and pydantic build new objects from data alone. A part is built from the configuration, and only
then takes up its state, so the fields are restored in place here.
"""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import is_dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Any, NamedTuple, Self, TypeVar, Union, cast, get_args, get_origin, get_type_hints

from hypsos.processors.framework.packing import repacked
from hypsos.statistics.window import RollingSum

State = dict[str, Any]
T = TypeVar("T")


class _Field(NamedTuple):
    initial: Any


def saved(initial: T = cast(Any, None)) -> T:  # noqa: B008
    """Declare a field of a `Stateful`. Each instance starts with a copy of `initial`."""
    return cast(T, _Field(initial))


class Stateful:
    """An object whose `saved` fields are all that it needs to go on exactly alike after a restart.

    A field is stored under its name, less any leading underscore. It may hold plain data, arrays, sets,
    named tuples, dataclasses, rolling sums and other `Stateful` objects. One that a state lacks keeps its
    initial value, so a new field needs no migration.
    """

    def __new__(cls, *_: Any, **__: Any) -> Self:
        self = super().__new__(cls)
        vars(self).update({name: deepcopy(getattr(cls, name).initial) for name in _fields(cls)})
        return self

    def state(self) -> State:
        """Plain data that may share arrays with this object: pack it at once."""
        fields = _fields(type(self)).items()
        return {name.lstrip("_"): to_plain(kind, getattr(self, name)) for name, kind in fields}

    def restore(self, state: State) -> None:
        """Take up a saved state. Called on a new object only."""
        for name, kind in _fields(type(self)).items():
            if (key := name.lstrip("_")) in state:
                setattr(self, name, from_plain(kind, state[key], getattr(self, name), self._new_member))
        self._derive()

    def _new_member(self, key: Any, state: State) -> "Stateful | None":
        """A new object for a saved entry of a dict of `Stateful` objects, or None to drop the entry."""
        return None

    def _derive(self) -> None:
        """Work out, after a restore, what follows from the saved fields."""


def _declared_fields(kind: Any) -> dict[str, Any]:
    """The saved fields of a class with their types: all those of a named tuple or a dataclass."""
    hints = get_type_hints(kind)
    if issubclass(kind, Stateful):
        return {name: hint for name, hint in hints.items() if isinstance(getattr(kind, name, 0), _Field)}
    return hints


_fields: Callable[[Any], dict[str, Any]] = cache(_declared_fields)


@cache
def _shape(kind: Any) -> tuple[Any, tuple[Any, ...]]:
    """How values of a type are converted, or None if they are plain already; and the types inside it."""
    origin, inner = get_origin(kind), tuple(each for each in get_args(kind) if each is not NoneType)
    if origin is None and isinstance(kind, type):
        if is_dataclass(kind) or hasattr(kind, "_asdict"):
            return "record", ()
        return next((base for base in (Stateful, RollingSum) if issubclass(kind, base)), None), ()
    if origin in (dict, list, tuple, Union, UnionType) and any(_shape(each)[0] for each in inner):
        return (Union if origin is UnionType else origin), inner
    return (set if origin is set else None), inner


@cache
def _converted(kind: Any) -> dict[str, Any]:
    """Those fields of a record whose values are not plain already."""
    return {name: each for name, each in _fields(kind).items() if _shape(each)[0]}


def to_plain(kind: Any, value: Any) -> Any:
    """A value of a type, as data for `pack`. Records go by their fields' names, but as tuples in keys."""
    shape, inner = _shape(kind)
    if shape is None or value is None:
        return value
    if shape == "record":
        data = {name: getattr(value, name) for name in _fields(kind)}
        for name, each in _converted(kind).items():
            data[name] = to_plain(each, data[name])
        return data
    if shape is dict:
        return {key: to_plain(inner[1], each) for key, each in value.items()}
    if shape in (list, tuple):
        return shape(map(to_plain, inner * len(value), value))
    if shape is Union:
        return to_plain(inner[0], value)
    return value.state() if shape is Stateful else value.sums if shape is RollingSum else sorted(value)


def from_plain(kind: Any, data: Any, old: Any = None, new_member: Callable[..., Any] | None = None) -> Any:
    """The value that `to_plain` was given. `Stateful` objects and rolling sums are restored into `old`."""
    shape, inner = _shape(kind)
    if shape is None or data is None:
        return data
    if shape == "record":
        parts = {
            name: from_plain(each, data[name]) for name, each in _converted(kind).items() if name in data
        }
        return kind(**data | parts)
    if shape is dict:
        keyed = {inner[0](*key): data[key] for key in data} if _shape(inner[0])[0] == "record" else data
        if _shape(inner[1])[0] is not Stateful:
            return {key: from_plain(inner[1], each) for key, each in keyed.items()}
        for key, each in keyed.items():
            if member := old.get(key) or (new_member and new_member(key, each)):
                old[key] = from_plain(inner[1], each, member)
    elif shape in (list, tuple):
        in_place = _shape(inner[0])[0] is Stateful
        return shape(map(from_plain, inner * len(data), data, old if in_place else [None] * len(data)))
    elif shape is Union:
        return from_plain(inner[0], data, old)
    elif shape is set:
        return set(data)
    elif shape is RollingSum:
        old.sums = data
    else:
        old.restore(data)
    return old


def copied(kind: type[T], value: T, into: T | None = None) -> T:
    """A copy as through bytes, which shares no array with the original. A `Stateful` needs a new object."""
    return cast(T, from_plain(kind, repacked(to_plain(kind, value)), into))
