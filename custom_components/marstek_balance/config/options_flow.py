"""Changing a battery's options."""

from functools import partialmethod
from typing import Any

from homeassistant.config_entries import (
    ConfigEntry,
    ConfigEntryState,
    ConfigFlowResult,
    OptionsFlow,
)
from homeassistant.core import HomeAssistant
import voluptuous as vol

from ..const import DOMAIN, Issue
from ..issues import FormError, async_set_issue
from ..lib.battery.snapshot import FULL_SOC
from ..lib.settings import LIMITS, MAIN, PAGES, WATCHED_PAGES
from ..runtime.sources import model_of
from ..storage.entry import decode_settings
from .checks import check_options
from .forms import option_fields, tidied

_MOST_QUOTED = 40
_GRID = ("grid_power_entity", "grid_power_inverted")


async def async_set_options(
    hass: HomeAssistant, entry: ConfigEntry, options: dict[str, Any]
) -> None:
    """Save and apply options. A reload would interrupt a battery that we command."""
    async with entry.setup_lock:
        if not hass.config_entries.async_update_entry(entry, options=options):
            return
        if entry.state is ConfigEntryState.LOADED and model_of(entry.data).controllable:
            await entry.runtime_data.async_follow_options()
        else:
            hass.config_entries.async_schedule_reload(entry.entry_id)


def _cells_in_series(entry: ConfigEntry) -> int | None:
    """Return the cells in series, which only a battery that has been seen shows."""
    if entry.state is not ConfigEntryState.LOADED:
        return None
    view = entry.runtime_data.view
    seen = view.snapshot is not None or bool(view.memory.learnt.cells)
    return view.model.cells if seen and view.model.knows_cells else None


class MarstekOptionsFlow(OptionsFlow):
    """The options of one battery, a page at a time."""

    async def async_step_init(self, _: None = None) -> ConfigFlowResult:
        """Offer the main settings, and the way to all others."""
        if not model_of(self.config_entry.data).controllable:
            return self.async_show_menu(
                step_id="init", menu_options=list(WATCHED_PAGES)
            )
        menu = self.async_show_menu(step_id="init", menu_options=[MAIN, "advanced"])
        # A script that drives this flow may still name any page at once.
        steps = vol.In([MAIN, "advanced", *PAGES])
        menu["data_schema"] = vol.Schema({"next_step_id": steps})
        return menu

    async def async_step_advanced(self, _: None = None) -> ConfigFlowResult:
        """Offer every page."""
        return self.async_show_menu(step_id="advanced", menu_options=list(PAGES))

    async def async_page(
        self, page: str, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Show a page, or check and save it."""
        entry, errors, quoted = self.config_entry, {}, ""
        model, options = model_of(entry.data), dict(entry.options)

        def fields() -> dict[Any, Any]:
            settings = decode_settings(model, options)
            return option_fields(lambda each: each.is_on(page, model), model, settings)

        saved = decode_settings(model, options)
        if page == LIMITS and saved.max_soc < FULL_SOC and not saved.enforce_limits:
            # This is shown at the field, and stops nothing from being saved.
            errors = {"max_soc": "max_soc_not_enforced"}
        if user_input is not None:
            # A field that was emptied is left out of the input.
            on_page = list(map(str, fields()))
            options = {k: v for k, v in options.items() if k not in on_page}
            options |= tidied(user_input)
            entries = self.hass.config_entries.async_entries(DOMAIN)
            others = [other.options for other in entries if other is not entry]
            try:
                check_options(
                    self.hass,
                    decode_settings(model, options),
                    on_page,
                    before=saved,
                    other_batteries=others,
                    cells=_cells_in_series(entry),
                )
            except FormError as err:
                errors, quoted = {err.field: err.key}, err.text[:_MOST_QUOTED]
            else:
                if any(options.get(key) != entry.options.get(key) for key in _GRID):
                    issue = Issue.GRID_SENSOR_INVERTED
                    async_set_issue(self.hass, entry, issue, False)
                await async_set_options(self.hass, entry, options)
                return self.async_create_entry(data=options)
        return self.async_show_form(
            step_id=page,
            data_schema=vol.Schema(fields()),
            errors=errors,
            description_placeholders={"text": quoted},
        )


for _page in (MAIN, *PAGES, *WATCHED_PAGES):
    _step = partialmethod(MarstekOptionsFlow.async_page, _page)
    setattr(MarstekOptionsFlow, f"async_step_{_page}", _step)
