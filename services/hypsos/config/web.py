"""The `[web]` table."""

from hypsos.config.section import Section


class WebSettings(Section):
    """The page and its store."""
