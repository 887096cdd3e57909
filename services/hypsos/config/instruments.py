"""The `[instruments]` table."""

from pydantic import Field

from hypsos.config.section import Section


class InstrumentSettings(Section):
    """Instrument tables beyond those that Hypsos ships."""

    tables: tuple[str, ...] = Field(
        (),
        description="Paths of TOML files, one for each instrument. A shipped table of the same name gives way.",
    )
