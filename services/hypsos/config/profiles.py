"""The `[profiles]` table."""

from hypsos.config.section import Section


class ProfileSettings(Section):
    """Comparing satellites' own temperature profiles with sondes."""
