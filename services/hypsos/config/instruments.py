"""The `[instruments]` table."""

from hypsos.config.section import Section


class InstrumentSettings(Section):
    """Instrument tables beyond those that Hypsos ships."""
