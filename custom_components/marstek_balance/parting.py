"""Handing the battery back when its entry unloads or Home Assistant stops."""

import asyncio
from contextlib import suppress
from dataclasses import dataclass

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant
from homeassistant.util.hass_dict import HassKey

from .caretaker import Caretaker
from .const import DOMAIN
from .coordinator import MarstekCoordinator
from .custody.note import Hold
from .issues import Issue, async_raise_issue, async_set_issue
from .links import async_get_venus
from .store import BatteryStore
from .venus.link import Link

# Home Assistant gives its shutdown jobs 20 s.
PARTING_S = 17
_STEP_S = 0.7
_FOLLOW_UP_S = 15


@dataclass(slots=True)
class _FollowUp:
    """A hand-back that goes on after its entry has unloaded."""

    task: asyncio.Task[None] | None = None
    remove_store: bool = False


_FOLLOW_UPS: HassKey[dict[str | None, _FollowUp]] = HassKey(f"{DOMAIN}_follow_ups")


async def async_part(coordinator: MarstekCoordinator, for_good: bool) -> None:
    """Stop polling and hand back, as far as a few seconds allow.

    When Home Assistant stops, no follow-up can watch for a relapse, so this does.
    """
    caretaker = coordinator.caretaker
    done = (Hold.NONE,) if for_good else (Hold.NONE, Hold.CHECKING)
    async with coordinator.venus.link.in_use():
        with suppress(TimeoutError):
            async with asyncio.timeout(PARTING_S):
                await coordinator.async_stop()
                caretaker.part()
                while caretaker.custodian.hold not in done:
                    await caretaker.async_hand_back()
                    await asyncio.sleep(_STEP_S)
        caretaker.custodian.let_go()
        if caretaker.custodian.hold in (Hold.HANDING_BACK, Hold.FAILED):
            async_raise_issue(
                coordinator.hass, coordinator.config_entry, Issue.HAND_BACK_FAILED
            )
        await caretaker.store.async_save()


async def async_leave(coordinator: MarstekCoordinator) -> None:
    """Part from a battery while Home Assistant goes on running."""
    hass, entry = coordinator.hass, coordinator.config_entry
    await async_part(coordinator, for_good=False)
    _follow_up(hass, entry, coordinator.caretaker, coordinator.venus.link)


def async_settle(hass: HomeAssistant, entry: ConfigEntry, store: BatteryStore) -> None:
    """Make any hand-back that is owed from before, for an entry that is not loaded."""
    venus = async_get_venus(hass, entry.data)
    _follow_up(hass, entry, Caretaker(hass, entry, venus, store), venus.link)


def _follow_up(
    hass: HomeAssistant, entry: ConfigEntry, caretaker: Caretaker, link: Link
) -> None:
    """See an unfinished hand-back through, although the entry is no longer loaded."""
    if caretaker.custodian.hold is Hold.NONE:
        return
    follow_ups = hass.data.setdefault(_FOLLOW_UPS, {})
    follow_up = follow_ups[entry.unique_id] = _FollowUp()

    async def finish() -> None:
        try:
            while caretaker.custodian.hold is not Hold.NONE:
                await asyncio.sleep(_FOLLOW_UP_S)
                # The connection is left free in between, for whoever comes next.
                async with link.in_use():
                    await caretaker.async_hand_back()
        finally:
            del follow_ups[entry.unique_id]
        if follow_up.remove_store:
            await caretaker.store.async_remove()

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
