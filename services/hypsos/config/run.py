"""The `[run]` table."""

from hypsos.config.section import Section


class RunSettings(Section):
    """The embedded runtime and the output folder."""
