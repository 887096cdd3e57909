"""The words of summaries."""

from hypsos.records import utc
from hypsos.records.alerts import Subject

MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def named(subject: Subject) -> str:
    """Such as "noaa-19 AMSU-A channel 8"."""
    if "station" in subject:
        words = f"Station {subject['station']}"
    elif "sensor" in subject:
        words = f"Sonde type {subject['sensor']}"
    else:
        words = f"{subject['platform']} {str(subject['instrument']).upper()}"
        if "channel" in subject:
            words += f" channel {subject['channel']}"
        elif "pressure_hpa" in subject:
            words += f" at {subject['pressure_hpa']:g} hPa"
    return words


def when(time_s: float) -> str:
    """Such as "10 Jan 06 UTC", in any locale."""
    time = utc(time_s)
    return f"{time.day} {MONTHS[time.month - 1]} {time:%H}{f':{time:%M}' if time.minute else ''} UTC"


def shifted(subject: Subject, size_k: float, onset_s: float, against: str) -> str:
    sense = "warmer" if size_k > 0 else "colder"
    return f"{named(subject)} is {abs(size_k):.2f} K {sense} than expected since {when(onset_s)}, {against}"
