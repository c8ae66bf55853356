"""Exceptions that the integration survives, and that would otherwise go unnoticed."""

from contextlib import contextmanager
import logging
import traceback
from unittest.mock import patch

from homeassistant.exceptions import IntegrationError

from custom_components.marstek_balance.runtime.poller import Poller


def _describe(error):
    *_, place = traceback.extract_tb(error.__traceback__)
    return f"an exception in {place.name}, line {place.lineno}: {error!r}"


class _Handler(logging.Handler):
    def __init__(self, report):
        super().__init__()
        self._report = report

    def emit(self, record):
        # A set-up that is refused says so with an error of Home Assistant's.
        if record.exc_info and not isinstance(record.exc_info[1], IntegrationError):
            self._report(_describe(record.exc_info[1]))


@contextmanager
def reporting_bugs(report):
    """Report each exception in a poll but a failed request, and each that is logged."""
    on_failure = Poller._async_on_failure

    async def watched(poller, error, started):
        if not isinstance(error, poller._source.errors):
            report(_describe(error))
        return await on_failure(poller, error, started)

    logger = logging.getLogger("custom_components.marstek_balance")
    logger.addHandler(handler := _Handler(report))
    try:
        with patch.object(Poller, "_async_on_failure", watched):
            yield
    finally:
        logger.removeHandler(handler)
