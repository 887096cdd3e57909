"""The `[winds]` table."""

from typing import Literal

from pydantic import Field

from hypsos.config.section import Section

WindMethod = Literal["d_value", "radiance_gradient", "along_track"]


class WindSettings(Section):
    """Winds from satellites."""

    enabled: bool = Field(True, description="Whether to compute winds from radiances.")
    methods: tuple[WindMethod, ...] = Field(
        ("d_value", "radiance_gradient", "along_track"),
        description="Those to publish. `along_track` is for sounders with one scan position.",
    )
    along_track_by: Literal["d_value", "radiance_gradient"] = Field(
        "d_value",
        description="The regression behind `along_track`: that of `d_value`, or of `radiance_gradient`.",
    )
    fit: Literal["mean_slope", "plane", "xy", "squares"] = Field(
        "plane",
        description="A cluster's surface: `mean_slope`, `plane`, a plane with `xy`, or one with `squares`.",
    )
    radius_km: float = Field(400.0, ge=150, le=1000, description="Radius of a cluster.")
    spacing_km: float = Field(250.0, ge=100, le=1000, description="Distance between winds.")
    least_latitude: float = Field(
        20.0, ge=5, le=60, description="No wind is given nearer to the equator, on maps either."
    )
    gradient_wind: bool = Field(
        True, description="Whether to correct for curvature, as far as the sondes show that it helps."
    )
