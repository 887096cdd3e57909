"""The `[maps]` table."""

from hypsos.config.section import Section


class MapSettings(Section):
    """Analysed maps."""
