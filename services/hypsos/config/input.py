"""The `[input]` table."""

from hypsos.config.section import Section


class InputSettings(Section):
    """Reading: limits on what is taken in."""
