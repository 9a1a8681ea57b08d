"""A progress bar on standard error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic

_DELAY = 0.5  # seconds of work before a bar is worth its import


@contextmanager
def progress_bar(label: str, total: float, enabled: bool) -> Iterator[Callable[[float], None]]:
    """Yields a function that takes how much of `total` is done. Brief work shows nothing."""
    began, bar = monotonic(), None

    def update(done: float) -> None:
        nonlocal bar
        if bar is None and enabled and monotonic() - began > _DELAY:
            from rich.console import Console
            from rich.progress import Progress

            # The standard streams are the whole process's, so the bar does not take them over.
            console = Console(stderr=True)
            bar = Progress(
                console=console, transient=True, redirect_stdout=False, redirect_stderr=False
            )
            bar.add_task(label, total=total)
            bar.start()
        if bar is not None:
            bar.update(bar.task_ids[0], completed=done)

    try:
        yield update
    finally:
        if bar is not None:
            bar.stop()
