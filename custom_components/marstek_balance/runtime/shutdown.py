"""Handing the battery back when its entry unloads or Home Assistant stops."""

import asyncio
from collections.abc import Awaitable
from contextlib import suppress
from dataclasses import dataclass

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN, Issue
from ..custody.note import Custody
from ..reporting.issues import async_raise_issue, async_set_issue
from ..reporting.notifications import Notifier
from ..storage.store import BatteryStore
from .executor import Executor
from .sources import async_get_venus

# Home Assistant gives its shutdown jobs 20 s.
SHUTDOWN_S = 17
_STEP_S = 0.7
_FOLLOW_UP_S = 15


@dataclass(slots=True)
class _FollowUp:
    """A hand-back that goes on after its entry has unloaded."""

    task: asyncio.Task[None] | None = None
    remove_store: bool = False


_FOLLOW_UPS: HassKey[dict[str | None, _FollowUp]] = HassKey(f"{DOMAIN}_follow_ups")


async def async_hand_back_after(
    stopping: Awaitable[None], executor: Executor, *, for_good: bool
) -> None:
    """Stop polling and hand back, as far as a few seconds allow.

    When Home Assistant stops for good, no follow-up can check the hand-back.
    """
    custody = executor.custody
    done = (Custody.NONE,) if for_good else (Custody.NONE, Custody.CHECKING)
    async with executor.venus.in_use():
        with suppress(TimeoutError):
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
    if not for_good:
        _follow_up(executor)


def async_settle(hass: HomeAssistant, entry: ConfigEntry, store: BatteryStore) -> None:
    """Make any hand-back that is owed from before, for an entry that is not loaded."""
    venus = async_get_venus(hass, entry.data)
    _follow_up(Executor(venus, store, Notifier(hass, entry)))


def _follow_up(executor: Executor) -> None:
    """Finish a hand-back, although the entry is no longer loaded."""
    hass, entry = executor.hass, executor.entry
    if executor.custody.state is Custody.NONE:
        return
    follow_ups = hass.data.setdefault(_FOLLOW_UPS, {})
    follow_up = follow_ups[entry.unique_id] = _FollowUp()

    async def finish() -> None:
        try:
            while executor.custody.state is not Custody.NONE:
                await asyncio.sleep(_FOLLOW_UP_S)
                # The connection is left free in between, for whoever comes next.
                async with executor.venus.in_use():
                    await executor.async_hand_back()
        finally:
            del follow_ups[entry.unique_id]
        if follow_up.remove_store:
            await executor.store.async_remove()

    follow_up.task = hass.async_create_background_task(
        finish(), f"{entry.title} hand-back"
    )


async def async_take_over(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """End a follow-up for this battery: the entry that loads inherits its note."""
    follow_up = hass.data.get(_FOLLOW_UPS, {}).get(entry.unique_id)
    if follow_up and follow_up.task:
        follow_up.task.cancel()
        await asyncio.wait([follow_up.task])


async def async_forget(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """Delete a removed battery's store, once nothing is owed any more."""
    for issue in (Issue.HOLDER_UNKNOWN, Issue.STORE_UNWRITABLE, Issue.WRONG_BATTERY):
        async_set_issue(hass, entry, issue, False)
    follow_ups = hass.data.setdefault(_FOLLOW_UPS, {})
    store = BatteryStore.of(hass, entry)
    if entry.unique_id not in follow_ups:
        await store.async_load()
        async_settle(hass, entry, store)
    if follow_up := follow_ups.get(entry.unique_id):
        follow_up.remove_store = True
    else:
        await store.async_remove()
