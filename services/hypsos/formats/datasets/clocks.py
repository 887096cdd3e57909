"""The clocks that files count by, in UTC."""

from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np

from hypsos.arrays import FloatArray
from hypsos.formats.reader import Unreadable

# TAI was 32 s ahead of UTC from 1999, and one more from each of these days (IERS Bulletin C).
_LEAPS_S = np.array(["2006-01", "2009-01", "2012-07", "2015-07", "2017-01"], "datetime64[s]").astype(float)
_AHEAD_S = 32 + np.arange(len(_LEAPS_S) + 1)
_UNIX_1958_S, _UNIX_1993_S, _AHEAD_1993_S = -378691200, 725846400, 27
_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian", "noleap", "365_day")


def _utc_s(atomic_s: FloatArray) -> FloatArray:
    return np.asarray(atomic_s - _AHEAD_S[np.searchsorted(_LEAPS_S + _AHEAD_S[1:], atomic_s, side="right")])


def from_jpss(microseconds: FloatArray) -> FloatArray:
    """Unix times from atomic microseconds since 1958. Negative ones are missing."""
    return _utc_s(np.where(microseconds > 0, microseconds / 1e6 + _UNIX_1958_S, np.nan))


def from_tai93(seconds: FloatArray) -> FloatArray:
    """Unix times from atomic seconds since 1993 began in UTC. Negative ones are missing."""
    return _utc_s(np.where(seconds > 0, seconds + _UNIX_1993_S + _AHEAD_1993_S, np.nan))


def from_cf(variable: Any, value: float) -> datetime:
    """The time that a value of a CF time variable stands for, to the second."""
    import netCDF4

    calendar = str(getattr(variable, "calendar", "standard")).lower()
    if calendar not in _REAL_CALENDARS:
        raise Unreadable(f"{variable.name} counts in the {calendar} calendar, which has no real dates")
    try:
        dates: Any = netCDF4.num2date([value], variable.units, calendar)
        date = dates[0]
        midnight = datetime(date.year, date.month, date.day, tzinfo=UTC)
    except (ValueError, OverflowError, TypeError, AttributeError):
        raise Unreadable(f"{variable.name} is {value:g} {variable.units}, which is not a time") from None
    seconds = round(date.second + date.microsecond / 1e6)
    return midnight + timedelta(hours=date.hour, minutes=date.minute, seconds=seconds)
