"""Home Assistant's own entry point, less everything that would use the network."""

import os
import signal
import sys
from threading import Thread
from unittest.mock import patch

from aiohttp import ThreadedResolver
from homeassistant import __main__ as hass_main, bootstrap

from ..const import HOST
from .loopback import refuse_other_hosts

_FRONTEND_NEEDS = {"brands", "labs"}


def _stay_offline() -> None:
    sys.addaudithook(refuse_other_hosts)
    # The defaults bring analytics and discovery, and dozens of packages to install.
    bootstrap.DEFAULT_INTEGRATIONS.intersection_update(_FRONTEND_NEEDS)
    # After a failed bind, recovery mode would serve on every interface.
    bootstrap.DEFAULT_INTEGRATIONS_RECOVERY_MODE.clear()
    # The original connects a socket to a public address.
    patch(
        "homeassistant.components.network.util.async_get_source_ip", lambda _: HOST
    ).start()
    # The original joins mDNS, and resolves in C, out of the audit hook's sight.
    patch(
        "homeassistant.helpers.aiohttp_client._async_get_or_create_resolver",
        lambda hass: ThreadedResolver(hass.loop),
    ).start()


def _stop_with_parent() -> None:
    """Stop when the parent's pipe closes, which it does even if it is killed."""
    os.read(sys.stdin.fileno(), 1)
    os.kill(os.getpid(), signal.SIGTERM)


if __name__ == "__main__":
    _stay_offline()
    Thread(target=_stop_with_parent, daemon=True).start()
    sys.exit(hass_main.main())
