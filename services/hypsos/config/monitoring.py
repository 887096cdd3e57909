"""The `[monitoring]` table."""

from hypsos.config.section import Section


class MonitoringSettings(Section):
    """Metrics, health checks and logs."""
