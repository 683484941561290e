"""Progress, for a callback or as a line on the standard error stream."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

Callback: TypeAlias = Callable[[float], object]
Progress: TypeAlias = Callback | bool | None


@contextmanager
def watching(progress: Progress, doing: str, only_if_slow: bool = False) -> Iterator[Callback | None]:
    """The callback for one call of the core, which reports every tenth of a second. The ends are reported here."""
    if callable(progress):
        progress(0.0)
        yield progress
        progress(1.0)
    elif progress:
        bar = _Bar(doing)
        if not only_if_slow:
            bar.show(0.0)
        try:
            yield bar.show
            if bar.is_shown:
                bar.show(1.0)
        finally:
            if bar.is_shown:
                print(file=sys.stderr)
    else:
        yield None


class _Bar:
    WIDTH = 30

    def __init__(self, doing: str) -> None:
        self.doing = doing
        self.is_shown = False

    def show(self, fraction: float) -> None:
        self.is_shown = True
        filled = "#" * int(fraction * self.WIDTH)
        print(f"\r{self.doing} [{filled:{self.WIDTH}}] {fraction:4.0%}", end="", file=sys.stderr, flush=True)
