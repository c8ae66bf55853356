"""The repair issues that the owner can have us mend."""

from collections.abc import Awaitable, Callable
from typing import Any

from homeassistant.components.repairs import (
    ConfirmRepairFlow,
    RepairsFlow,
    RepairsFlowResult,
)
from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant

from .config.options_flow import async_set_options
from .const import Issue
from .runtime.shutdown import async_free

type Mend = Callable[[HomeAssistant, ConfigEntry], Awaitable[None]]


async def _async_invert_grid_sensor(hass: HomeAssistant, entry: ConfigEntry) -> None:
    inverted = not entry.options.get("grid_power_inverted", False)
    options = {**entry.options, "grid_power_inverted": inverted}
    await async_set_options(hass, entry, options)


_MENDS: dict[str, Mend] = {
    Issue.GRID_SENSOR_INVERTED: _async_invert_grid_sensor,
    Issue.HOLDER_UNKNOWN: async_free,
}


class MendFlow(ConfirmRepairFlow):
    """Asks first, and then mends."""

    def __init__(self, mend: Mend, entry_id: str) -> None:
        self._mend = mend
        self._entry_id = entry_id

    async def async_step_confirm(
        self, user_input: dict[str, str] | None = None
    ) -> RepairsFlowResult:
        """Mend once the owner has agreed."""
        if user_input is not None:
            entry = self.hass.config_entries.async_get_entry(self._entry_id)
            if entry is None:
                return self.async_abort(reason="entry_deleted")
            await self._mend(self.hass, entry)
        return await super().async_step_confirm(user_input)


async def async_create_fix_flow(
    hass: HomeAssistant, issue_id: str, data: dict[str, Any] | None
) -> RepairsFlow:
    """Return an issue's flow. Most need only be confirmed."""
    if data and (mend := _MENDS.get(issue_id.rpartition("_")[0])):
        return MendFlow(mend, data["entry_id"])
    return ConfirmRepairFlow()
