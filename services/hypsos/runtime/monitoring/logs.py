"""The log on standard error: plain lines, or one JSON object a line."""

import json
import logging
import sys
from datetime import UTC, datetime

from hypsos.config.monitoring import MonitoringSettings
from hypsos.text import printable


def set_up_logs(settings: MonitoringSettings) -> None:
    """Libraries log warnings only, whatever the level: their debugging output can hold credentials."""
    handler = _StandardError()
    handler.setFormatter(_Json() if settings.log_format == "json" else _Text())
    level = logging.getLevelNamesMapping()[settings.log_level.upper()]
    logging.basicConfig(handlers=[handler], level=max(level, logging.WARNING), force=True)
    logging.getLogger("hypsos").setLevel(level)
    logging.captureWarnings(True)


class _StandardError(logging.Handler):
    """Looks the stream up each time, because a progress display puts its own in place."""

    def emit(self, record: logging.LogRecord) -> None:
        try:
            print(self.format(record), file=sys.stderr, flush=True)
        except Exception:
            self.handleError(record)


class _Text(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC)
        line = f"{time:%Y-%m-%d %H:%M:%SZ} {record.levelname.lower():7} {printable(record.getMessage())}"
        if not record.exc_info:
            return line
        return "\n".join([line, *map(printable, self.formatException(record.exc_info).splitlines())])


class _Json(logging.Formatter):
    """What is passed as `extra={"fields": {...}}` becomes keys of the object."""

    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")[:-6] + "Z",
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        return json.dumps(entry, default=str)
