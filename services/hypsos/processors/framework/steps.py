"""The heavy steps of a stage, named so that a runtime can find and leave out one that ends the process."""

from collections.abc import Callable
from contextvars import ContextVar

Watch = Callable[[str, Callable[[], object]], None]
"""Given a step's name and its work, which it does or leaves out."""

_watch: ContextVar[Watch | None] = ContextVar("watch", default=None)


def step(name: str, work: Callable[..., object], *arguments: object) -> None:
    """Do work that the stage can go on without. The name must be the same on a replay."""
    if watch := _watch.get():
        watch(name, lambda: work(*arguments))
    else:
        work(*arguments)


class watched_by:
    """A context within which every step goes through `watch`."""

    def __init__(self, watch: Watch) -> None:
        self._watch = watch

    def __enter__(self) -> None:
        self._token = _watch.set(self._watch)

    def __exit__(self, *_: object) -> None:
        _watch.reset(self._token)
