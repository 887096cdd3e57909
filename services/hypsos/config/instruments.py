"""The `[instruments]` table."""

from pydantic import Field

from hypsos.config.section import Section


class InstrumentSettings(Section):
    """Instrument tables beyond those that Hypsos ships."""

    tables: tuple[str, ...] = Field(
        (),
        description="TOML files, one for each instrument. Each replaces a shipped table of its name.",
    )
