"""The `[alerts]` table."""

from hypsos.config.section import Section


class AlertSettings(Section):
    """Drift detection and alerts."""
