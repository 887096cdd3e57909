"""The `[monitoring]` table."""

from typing import Literal

from pydantic import Field

from hypsos.config.section import Section


class MonitoringSettings(Section):
    """Metrics, health checks and logs."""

    host: str = Field(
        "127.0.0.1", min_length=1, description="Where --port listens. 0.0.0.0 opens it to the network."
    )
    stall_s: float = Field(300.0, gt=0, description="/healthz fails once the work has stood still this long.")
    log_format: Literal["text", "json"] = Field("text", description="Of the log on standard error.")
    log_level: Literal["debug", "info", "warning", "error"] = Field(
        "info", description="The least important messages that are logged."
    )
