"""The `[profiles]` table."""

from typing import Literal

from pydantic import Field

from hypsos.config.section import Section


class ProfileSettings(Section):
    """Comparing satellites' own temperature profiles with sondes."""

    method: Literal["kalman", "direct"] = Field(
        "kalman",
        description="`kalman` reads each day's map at the station; `direct` takes the nearest profile.",
    )
    distance_km: float = Field(300.0, gt=0, le=2000, description="Greatest distance, for `direct`.")
    hours: float = Field(6.0, gt=0, le=12, description="Greatest difference in time, for `direct`.")
