"""The `[ascents]` table."""

from hypsos.config.section import Section


class AscentSettings(Section):
    """Merging and checking sonde reports."""
