"""One short key for each thing that is compared, in the store and in addresses.

`channel_7`, `temperature_10`, `thickness_100_10`, and for winds `u:METHOD:WEIGHTING`.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple


def key_of(record: Mapping[str, Any]) -> str:
    """Of a bias, a transfer, a model, a pair's value or a subject. Empty if it names no quantity."""
    if (channel := record.get("channel")) is not None:
        return _numbered("channel", channel)
    if (bottom_hpa := record.get("bottom_hpa")) is not None:
        return _numbered("thickness", bottom_hpa, record["top_hpa"])
    if (pressure_hpa := record.get("pressure_hpa")) is not None:
        return _numbered("temperature", pressure_hpa)
    return _joined(
        record.get("quantity") or record.get("target"), record.get("method"), record.get("weighting")
    )


@lru_cache(maxsize=4096)
def _joined(*parts: str | None) -> str:
    return ":".join(filter(None, parts))


@lru_cache(maxsize=4096)
def _numbered(family: str, *numbers: float) -> str:
    return "_".join([family, *(f"{number:.10g}" for number in numbers)])


class Quantity(NamedTuple):
    """A key, taken apart."""

    family: str
    numbers: tuple[float, ...]
    words: tuple[str, ...]

    @classmethod
    def of(cls, key: str) -> "Quantity":
        family, *numbers = key.split("_")
        if family in ("channel", "thickness", "temperature"):
            return cls(family, tuple(map(float, numbers)), ())
        family, *words = key.split(":", 2)
        return cls(family, (), tuple(words))
