"""Telling the owner of a block that a client of the gateway has left behind."""

from collections.abc import Mapping

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback

from ..const import Issue
from ..issues import async_raise_issue, async_set_issue
from ..lib.venus.commands import Writable
from ..lib.venus.gateway.controls import Block

_ISSUES = {
    Writable.CHARGE_CAP: Issue.CHARGE_BLOCKED,
    Writable.DISCHARGE_CAP: Issue.DISCHARGE_BLOCKED,
}


@callback
def async_report_blocks(
    hass: HomeAssistant, entry: ConfigEntry, blocks: Mapping[int, Block]
) -> None:
    """Have a repair issue for each abandoned block, and for no other."""
    for register, issue in _ISSUES.items():
        if (block := blocks.get(register)) and block.abandoned:
            async_raise_issue(hass, entry, issue, address=block.client)
        else:
            async_set_issue(hass, entry, issue, False)
