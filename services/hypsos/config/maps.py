"""The `[maps]` table."""

from typing import Annotated

from pydantic import Field

from hypsos.config.section import Section

DEFAULT_LEVELS_HPA = (10.0, 5.0, 2.0, 0.4)


class MapSettings(Section):
    """Maps of height and of ballistic D value."""

    enabled: bool = Field(True, description="Whether to analyse and publish maps.")
    levels_hpa: tuple[Annotated[float, Field(ge=0.01, lt=100)], ...] = Field(
        DEFAULT_LEVELS_HPA,
        description="Pressures of the height maps. Each needs its layer from 100 hPa in `thickness.layers`.",
    )
