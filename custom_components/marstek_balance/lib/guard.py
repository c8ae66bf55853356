"""Keeping a bug in a side job from ending control of a battery."""

from collections.abc import Iterator
from contextlib import contextmanager
import logging

_LOGGER = logging.getLogger(__name__)


class Guard:
    """Swallows a job's exceptions, and logs the first."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._broken: set[str] = set()

    @contextmanager
    def __call__(self, job: str) -> Iterator[None]:
        """Guard one run of a job."""
        try:
            yield
        except Exception:
            if job not in self._broken:
                _LOGGER.exception("%s: %s failed", self._name, job)
            self._broken.add(job)
