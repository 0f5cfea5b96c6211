"""Progress of long work: silent in the library, a bar on stderr under the command line."""

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

PATIENCE = 2.0
"""Seconds that a task runs before its bar appears."""

_shown = ContextVar("progress_shown", default=False)
_Item = TypeVar("_Item")


@contextmanager
def showing() -> Iterator[None]:
    """Show the progress of every task inside this block."""
    token = _shown.set(True)
    try:
        yield
    finally:
        _shown.reset(token)


@contextmanager
def task(label: str | None) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the fraction done. Part of a larger task has no label."""
    start = time.monotonic()
    bar: Any = None

    def report(fraction: float) -> None:
        nonlocal bar
        if bar is None:
            if not label or not _shown.get() or time.monotonic() - start < PATIENCE:
                return
            from tqdm import tqdm

            bar = tqdm(
                desc=label,
                total=1.0,
                initial=fraction,
                leave=not sys.stderr.isatty(),  # In a pipe it cannot be wiped, so its line ends.
                bar_format="{l_bar}{bar}| {remaining} left",
                mininterval=0.2 if sys.stderr.isatty() else 5.0,
            )
        bar.update(min(fraction, 1.0) - bar.n)

    try:
        yield report
    finally:
        if bar is not None:
            bar.close()


def each(items: Sequence[_Item], label: str) -> Iterator[_Item]:
    """Iterate, as a task."""
    with task(label) as report:
        for done, item in enumerate(items):
            report(done / len(items))
            yield item
