"""What a `pair` record says of the retrievals' errors."""

from collections.abc import Mapping
from math import isfinite
from typing import Any

from hypsos.store.quantities import key_of

Miss = tuple[float, float | None, float | None]
"""Satellite minus sonde, the stated error, and the sonde's error. Release 0.1 wrote only the first."""


def misses_of(pair: Mapping[str, Any]) -> dict[str, Miss]:
    """Of each layer and wind that both sides have, by its quantity's key."""
    misses, layers = {}, [each for each in pair["values"] if each["quantity"] == "thickness"]
    for value in (*layers, *(pair.get("winds") or ())):
        satellite, sonde = value["satellite"], value["sonde"]
        if satellite is not None and sonde is not None and isfinite(miss := satellite - sonde):
            misses[key_of(value)] = round(miss, 2), value.get("error"), value.get("sonde_error")
    return misses
