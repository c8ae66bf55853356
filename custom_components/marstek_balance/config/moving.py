"""Giving a battery that is set up another address, without disturbing it."""

import asyncio
from collections.abc import Callable, Mapping
from contextlib import suppress
from os.path import realpath
from typing import Any

from homeassistant.config_entries import ConfigEntry, ConfigEntryState
from homeassistant.const import (
    CONF_DEVICE,
    CONF_HOST,
    CONF_MAC,
    CONF_MODEL,
    CONF_PORT,
)
from homeassistant.core import HomeAssistant
from homeassistant.data_entry_flow import AbortFlow
from homeassistant.exceptions import IntegrationError

from ..const import CONF_TRANSPORT, CONF_UNIT_ID
from ..entity_source.likeness import is_same_battery
from ..issues import FormError
from ..lib.venus.endpoint import Transport
from ..lib.venus.models import MODELS, VenusModel
from ..runtime.sources import async_get_venus, endpoint_of
from ..storage.entry import setup_of
from ..storage.records import Memory
from ..storage.store import BatteryStore
from .probe import async_probe

_ADDRESS = (CONF_HOST, CONF_DEVICE, CONF_PORT, CONF_UNIT_ID)
# Our own polls of a silent battery hang up after each failure, and then wait.
_TRY_AFTER_S = (2, 4, 4, 4, 4)


async def async_probe_again(
    hass: HomeAssistant,
    entry: ConfigEntry,
    address: dict[str, Any],
    chosen: VenusModel | None,
) -> dict[str, Any]:
    """Probe for a battery whose one connection we may be holding ourselves."""
    known, model = entry.data, chosen or MODELS.get(entry.data.get(CONF_MODEL, ""))
    if setup_of(known) or not await _async_is_same_line(hass, known, address):
        return await async_probe(hass, address, model)
    loaded = entry.state is ConfigEntryState.LOADED
    if loaded and await entry.runtime_data.commands.async_ping():
        # It answers on this very line. A probe would be refused, or stall our polls.
        for field in (CONF_TRANSPORT, CONF_UNIT_ID):
            if address[field] != known[field]:
                raise FormError("answers_as_before", field)
        return {**address, CONF_MODEL: known[CONF_MODEL], CONF_MAC: known[CONF_MAC]}
    for pause_s in _TRY_AFTER_S:
        try:
            return await async_probe(hass, address, model)
        except FormError as err:
            if err.key not in ("busy", "cannot_open"):
                raise
        await asyncio.sleep(pause_s)
    return await async_probe(hass, address, model)


async def _async_is_same_line(
    hass: HomeAssistant, *addresses: Mapping[str, Any]
) -> bool:
    """Return whether addresses name one socket or serial port, in whatever way."""
    lines = []
    for endpoint in map(endpoint_of, addresses):
        names = {endpoint.address}
        with suppress(OSError, ValueError):
            if endpoint.transport is Transport.SERIAL:
                names.add(await hass.async_add_executor_job(realpath, endpoint.address))
            else:
                found = await hass.loop.getaddrinfo(endpoint.address, None)
                names.update(str(each[4][0]) for each in found)
        lines.append({(name, endpoint.port) for name in names})
    return bool(set.intersection(*lines))


async def async_recognise(
    hass: HomeAssistant, entry: ConfigEntry, found: Mapping[str, Any]
) -> bool:
    """Return whether this is surely the entry's battery. Raise if it surely is not."""
    known = entry.data
    if setup := setup_of(known):
        venus, same = async_get_venus(hass, found), None
        with suppress(*venus.errors):
            async with venus.in_use():
                same = is_same_battery(hass, setup, await venus.poll(close=False))
        if same is False:
            raise FormError("values_differ")
        return bool(same)
    changed = [field for field in _ADDRESS if found.get(field) != known.get(field)]
    mark = CONF_MAC if known[CONF_MAC] else CONF_MODEL
    if found[mark] != known[mark]:
        raise FormError("another_battery", *changed[:1])
    return bool(known[CONF_MAC]) or not changed


async def async_change_memory(
    hass: HomeAssistant, entry: ConfigEntry, change: Callable[[Memory], None]
) -> None:
    """Unload a watched battery and change what it has stored, or else end the flow."""
    await hass.config_entries.async_unload(entry.entry_id)
    store = BatteryStore.of(hass, entry)
    with suppress(IntegrationError):
        await store.async_load()
        change(store.memory)
        if await store.async_save():
            return
    hass.config_entries.async_schedule_reload(entry.entry_id)
    raise AbortFlow("not_saved")
