"""Handing the battery back when its entry unloads or Home Assistant stops."""

import asyncio
from collections.abc import Awaitable
from contextlib import suppress

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN, Issue
from ..issues import async_raise_issue, async_set_issue
from ..lib.battery.source import Custody
from ..lib.venus.custody.note import Note, Notice
from ..notifications.notifier import Notifier
from ..storage.debts import (
    async_earlier_entries,
    async_known_batteries,
    entry_of,
    have_one_battery,
)
from ..storage.entry import setup_of
from ..storage.store import BatteryStore
from .executor import Executor
from .sources import async_get_venus

# Home Assistant gives its shutdown jobs 20 s.
SHUTDOWN_S = 17
_STEP_S = 0.7
_FOLLOW_UP_S, _URGENT_FOLLOW_UP_S = 15, 3
_GIVEN_BACK = (Custody.NONE, Custody.CHECKING)


# The hand-backs that go on although their entry is not loaded, by unique id.
_FOLLOW_UPS: HassKey[dict[str | None, asyncio.Task[None]]] = HassKey(
    f"{DOMAIN}_follow_ups"
)


async def async_hand_back_after(
    stopping: Awaitable[None], executor: Executor, *, ha_stopping: bool
) -> None:
    """Stop polling and hand back, as far as a few seconds allow.

    When Home Assistant stops, no follow-up can check the hand-back.
    """
    custody = executor.custody
    done = (Custody.NONE,) if ha_stopping else _GIVEN_BACK
    link = executor.venus.link
    async with link.in_use():
        with (
            link.last_chance(lambda: custody.state not in _GIVEN_BACK),
            suppress(TimeoutError),
        ):
            async with asyncio.timeout(SHUTDOWN_S):
                await stopping
                custody.let_go()
                while custody.state not in done:
                    await executor.async_hand_back()
                    await asyncio.sleep(_STEP_S)
        custody.let_go()
        if custody.state in (Custody.HANDING_BACK, Custody.FAILED):
            async_raise_issue(executor.hass, executor.entry, Issue.HAND_BACK_FAILED)
        await executor.store.async_save()
    if not ha_stopping:
        _follow_up(executor)


def async_start_follow_up(
    hass: HomeAssistant, entry: ConfigEntry, store: BatteryStore
) -> None:
    """Make any hand-back that is owed from before, for an entry that is not loaded."""
    if setup_of(entry.data):
        return
    venus = async_get_venus(hass, entry.data)
    _follow_up(Executor(venus, store, Notifier(hass, entry)))


async def async_hand_back_orphans(hass: HomeAssistant) -> None:
    """Make the hand-backs that are owed for entries that are disabled or deleted."""
    for stand_in in await async_known_batteries(hass):
        if _is_looked_after(hass, stand_in):
            continue
        entry = entry_of(hass, stand_in) or stand_in
        store = BatteryStore(hass, entry)
        await store.owed.async_load()
        # A stand-in may name a model or a transport of a later release.
        with suppress(LookupError, ValueError):
            if not _is_looked_after(hass, entry):
                async_start_follow_up(hass, entry, store)


def _is_looked_after(hass: HomeAssistant, battery: ConfigEntry) -> bool:
    return battery.unique_id in hass.data.get(_FOLLOW_UPS, {}) or any(
        entry.unique_id == battery.unique_id or have_one_battery(entry, battery)
        for entry in hass.config_entries.async_entries(
            DOMAIN, include_ignore=False, include_disabled=False
        )
    )


def _follow_up(executor: Executor) -> None:
    """Finish a hand-back without a loaded entry. A deleted one's file then goes."""
    hass, entry = executor.hass, executor.entry
    follow_ups = hass.data.setdefault(_FOLLOW_UPS, {})

    async def finish() -> None:
        while executor.owes:
            urgent = executor.custody.state is Custody.HANDING_BACK
            await asyncio.sleep(_URGENT_FOLLOW_UP_S if urgent else _FOLLOW_UP_S)
            # The connection is left free in between, for whoever comes next.
            async with executor.venus.in_use():
                await executor.async_hand_back()
        if entry_of(hass, entry) is None:
            await executor.store.owed.async_remove()

    task = hass.async_create_background_task(finish(), f"{entry.title} hand-back")
    if not task.done():
        follow_ups[entry.unique_id] = task
        task.add_done_callback(lambda _: follow_ups.pop(entry.unique_id))


async def async_cancel_follow_up(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """End the follow-ups for this battery. The caller inherits their debts."""
    for each in (entry, *await async_earlier_entries(hass, entry)):
        if task := hass.data.get(_FOLLOW_UPS, {}).get(each.unique_id):
            task.cancel()
            await asyncio.wait([task])


async def async_free(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """Hand back a battery that we have no note of, because the owner asks for it."""
    await hass.config_entries.async_unload(entry.entry_id)
    await async_cancel_follow_up(hass, entry)
    store = BatteryStore.of(hass, entry)
    await store.owed.async_load()
    await store.owed.async_write(note=Note(work_mode=None, any_power=True), notice=None)
    async_start_follow_up(hass, entry, store)
    if not entry.disabled_by:
        hass.config_entries.async_schedule_reload(entry.entry_id)


async def async_remove_battery(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """Delete all that is kept of a removed battery, but for what it is still owed."""
    store = BatteryStore.of(hass, entry)
    await store.async_remove()
    if Notice.WORK_MODE_WRITTEN in Notifier(hass, entry).async_dismiss_all():
        # The hand-back may just have cost the owner their AI mode.
        async_set_issue(hass, entry, Issue.WORK_MODE_DIFFERS, True)
    for issue in set(Issue) - {Issue.HAND_BACK_FAILED, Issue.WORK_MODE_DIFFERS}:
        async_set_issue(hass, entry, issue, False)
    if setup_of(entry.data):
        await store.owed.async_remove()
    elif entry.unique_id not in hass.data.get(_FOLLOW_UPS, {}):
        await store.owed.async_load()
        store.owed.unknown = False
        async_start_follow_up(hass, entry, store)
