"""A channel's settings in the unit that its table states."""

from dataclasses import replace

from edge_pf.errors import InputError
from edge_pf.prognosis import Settings


def in_unit(settings: Settings, stated: str | None) -> Settings:
    """The user's own unit comes first. What stands in a header's brackets need not be a unit, which matters only to
    a zone limit."""
    try:
        return replace(settings, unit=settings.unit or stated)
    except InputError:
        if isinstance(settings.threshold, str):
            raise
        return settings
