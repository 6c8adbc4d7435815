"""Show on standard error how far a long job has come."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

LINE_EVERY_S = 30.0


@contextmanager
def progress(
    title: str, total: int, clock: Callable[[], float] = time.monotonic
) -> Iterator[Callable[[int], None]]:
    """A bar on a terminal, and else a line now and then. Yields the function that advances it."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    if not console.is_terminal:
        yield _Lines(title, total, clock).advance
        return
    with Progress(console=console, transient=True) as bar:
        task = bar.add_task(title, total=total)
        yield lambda steps: bar.advance(task, steps)


class _Lines:
    def __init__(self, title: str, total: int, clock: Callable[[], float]) -> None:
        self._title, self._total, self._clock, self._done = title, total, clock, 0
        self._began_s = self._told_s = clock()

    def advance(self, steps: int) -> None:
        self._done, now_s = self._done + steps, self._clock()
        if now_s - self._told_s < LINE_EVERY_S or not 0 < self._done < self._total:
            return
        self._told_s, left_s = now_s, (now_s - self._began_s) * (self._total / self._done - 1)
        left = f"{left_s:.0f} s" if left_s < 90 else f"{left_s / 60:.0f} min"
        line = f"{self._title}: {100 * self._done // self._total}% done, about {left} left"
        with suppress(OSError):  # a reader that has gone is no reason to lose the run
            print(line, file=sys.stderr, flush=True)
