"""Storing the blocks of gateway clients, and reporting those left behind."""

from collections.abc import Mapping
from dataclasses import replace

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback

from ..const import Issue
from ..issues import async_raise_issue, async_set_issue
from ..lib.venus.commands import Writable
from ..lib.venus.gateway.blocks import Blocks
from ..lib.venus.gateway.controls import Block
from ..storage.store import BatteryStore

_ISSUES = {
    Writable.CHARGE_CAP: Issue.CHARGE_BLOCKED,
    Writable.DISCHARGE_CAP: Issue.DISCHARGE_BLOCKED,
}


@callback
def async_follow_blocks(
    hass: HomeAssistant, entry: ConfigEntry, store: BatteryStore
) -> Blocks:
    """Return the stored blocks, whose every change is stored and reported."""

    def keep(blocks: Mapping[int, Block]) -> None:
        store.save_controls(replace(store.controls, blocks=blocks))
        _async_report(hass, entry, blocks)

    _async_report(hass, entry, store.controls.blocks)
    return Blocks(store.controls.blocks, keep)


@callback
def _async_report(
    hass: HomeAssistant, entry: ConfigEntry, blocks: Mapping[int, Block]
) -> None:
    """Have a repair issue for each abandoned block, and for no other."""
    for register, issue in _ISSUES.items():
        if (block := blocks.get(register)) and block.abandoned:
            async_raise_issue(hass, entry, issue, address=block.client)
        else:
            async_set_issue(hass, entry, issue, False)
