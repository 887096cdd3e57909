"""The `[wis2]` table."""

from hypsos.config.section import Section


class Wis2Settings(Section):
    """A subscription to WIS2 notifications."""
