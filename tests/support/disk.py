"""A disk that stalls."""

import asyncio
from contextlib import contextmanager
from unittest.mock import patch

from homeassistant.helpers.storage import Store

from .rig import DOMAIN


@contextmanager
def stalled_disk(suffix="", *, writes=float("inf")):
    """Hold up our first writes to files with this ending, until the block is left."""
    write, freed = Store._async_write_data, asyncio.Event()

    async def stalling(store, data):
        nonlocal writes
        if writes and store.key.startswith(DOMAIN) and store.key.endswith(suffix):
            writes -= 1
            await freed.wait()
        await write(store, data)

    with patch.object(Store, "_async_write_data", stalling):
        try:
            yield
        finally:
            freed.set()
