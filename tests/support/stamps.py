"""Makes states, time patterns and automations follow the simulated clock as well."""

from contextlib import contextmanager
import time
from types import SimpleNamespace
from unittest.mock import patch


@contextmanager
def simulated_stamps(clock):
    def timestamp():
        return clock.utcnow().timestamp()

    module = SimpleNamespace(**vars(time) | {"time": timestamp})
    with (
        patch("homeassistant.core.time", module),
        patch("homeassistant.helpers.entity.timer", timestamp),
        patch("homeassistant.helpers.event.time", module),
        patch("homeassistant.helpers.event.time_tracker_timestamp", timestamp),
        patch("homeassistant.helpers.event.time_tracker_utcnow", clock.utcnow),
        patch("homeassistant.helpers.script.utcnow", clock.utcnow),
    ):
        yield
