"""What every record must meet, whichever reader made it: the limits on size, and no date in the future."""

from datetime import timedelta

from hypsos.formats.reader import Item, ReadOptions
from hypsos.records import GridField, Observation, Profile, Rejected, Sounding
from hypsos.records.inputs import LEVEL_FIELDS

CLOCK_SLACK = timedelta(hours=3)  # A report can come before its nominal hour, and clocks differ.
LONGEST_FORECAST = timedelta(days=17)  # Global models run to 16 days.


def too_many(count: int, what: str, most: int, setting: str) -> str | None:
    """The reason to refuse so many of something, if it passes its limit."""
    if count <= most:
        return None
    return f"{count:,} {what} are more than the limit of {most:,}; send fewer, or raise input.{setting}"


def within_limits(item: Item, source: str, options: ReadOptions) -> Item:
    """The item itself, or its rejection."""
    if not isinstance(item, Observation):
        return item
    reason = _too_large(item, options) or _in_the_future(item, options)
    if reason is None:
        return item
    # The rejection stays undated: its time may be the very thing that is wrong.
    return Rejected.of(source, reason, place=f"{_subject(item)} at {item.time:%Y-%m-%dT%H:%M:%SZ}")


def _subject(record: Observation) -> str:
    if isinstance(record, Sounding):
        return " ".join(filter(None, ["sounding of", record.station, record.part]))
    if isinstance(record, GridField):
        return f"{record.kind.replace('_', ' ')} of {record.pressure_hpa:g} hPa"
    return f"{record.kind} of {record.platform} {record.instrument}"


def _too_large(record: Observation, options: ReadOptions) -> str | None:
    limits = options.config.input
    if isinstance(record, GridField):
        points = len(record.latitude) * len(record.longitude)
        return too_many(points, "grid points", limits.max_grid_points, "max_grid_points")
    if isinstance(record, Sounding):
        levels = next(len(array) for name in LEVEL_FIELDS if (array := getattr(record, name)) is not None)
        return too_many(levels, "levels", limits.max_levels, "max_levels")
    levels = len(record.pressure_hpa) if isinstance(record, Profile) else 0
    return too_many(levels, "levels", limits.max_levels, "max_levels") or too_many(
        len(record.latitude), "footprints", limits.max_footprints, "max_footprints"
    )


def _in_the_future(record: Observation, options: ReadOptions) -> str | None:
    lead = LONGEST_FORECAST if isinstance(record, GridField) else CLOCK_SLACK
    if options.now is None or record.time <= options.now() + lead:
        return None
    return (
        f"it is dated {record.time:%Y-%m-%d %H:%M} UTC, which is in the future; "
        "check its date, --month, and this computer's clock"
    )
