"""The progress bar of one fit."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm


@contextmanager
def progress_bar(progress: bool | str | None, activity: str) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the share done. Text as `progress` labels the bar."""
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    with tqdm(
        total=1.0,
        desc=f"{progress}: {activity}" if isinstance(progress, str) else activity.capitalize(),
        disable=not (progress is True or (progress is not False and watched)),
        bar_format="{desc} {percentage:3.0f}%|{bar}| {elapsed}",
        leave=False,
    ) as bar:
        yield lambda share: bar.update(min(share, 1.0) - bar.n)
