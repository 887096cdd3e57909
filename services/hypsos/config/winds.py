"""The `[winds]` table."""

from hypsos.config.section import Section


class WindSettings(Section):
    """Winds from satellites."""
