"""A progress bar, which shows only on a terminal and only for long work."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

_SHOWN_AFTER_S = 1
# The bar is updated often enough without a thread that watches it.
tqdm.monitor_interval = 0


class Progress:
    """One bar at a time. Each stage says how far it has come when it is asked."""

    def __init__(self) -> None:
        self._update: Callable[[], object] = lambda: None

    @contextmanager
    def stage(self, total: float, done: Callable[[], float]) -> Iterator[None]:
        """Show a bar for as long as this lasts."""
        shape = "{percentage:3.0f} % |{bar}| {remaining}"
        with tqdm(
            total=total,
            delay=_SHOWN_AFTER_S,
            disable=None,
            leave=False,
            bar_format=shape,
        ) as bar:
            self._update = lambda: bar.update(min(done(), total) - bar.n)
            try:
                yield
            finally:
                self._update = lambda: None

    def tick(self) -> None:
        """Bring the bar up to date."""
        self._update()
