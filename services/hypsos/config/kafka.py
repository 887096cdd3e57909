"""The `[kafka]` table."""

from hypsos.config.section import Section


class KafkaSettings(Section):
    """The Kafka runtime."""
