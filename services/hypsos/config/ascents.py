"""The `[ascents]` table."""

from pydantic import Field

from hypsos.config.section import Section


class AscentSettings(Section):
    """Merging and checking sonde reports."""

    extend_down_hpa: float = Field(
        50.0, ge=0, le=150, description="How far under the ground an ascent is extended to reach 1000 hPa."
    )
    tie_on_hours: float = Field(
        12.0, gt=0, le=24, description="Greatest time between a rocketsonde and the radiosonde it is tied to."
    )
