"""What our batteries draw from the grid, alone and together."""

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant

from ..const import DOMAIN
from ..display.view import View
from ..lib.control.balance.stages import approach_w
from ..lib.control.balance.work import Phase


def grid_charge_w(view: View) -> int:
    """Return the charge that we command, or are about to."""
    if not view.model.controllable:
        return 0
    work, charge = view.state.work, view.state.full_charge
    if (
        work
        and not work.waiting_for
        and work.stage.phase in (Phase.WAITING, Phase.APPROACH)
    ):
        return approach_w(work, view.settings)
    if charge and not (
        charge.order.awaits_sun or charge.waiting_for or view.state.taper
    ):
        return min(charge.order.power_w, view.settings.max_charge_power)
    return max(view.commanded_w or 0, 0)


def others_charge_w(hass: HomeAssistant, entry: ConfigEntry) -> int:
    """Return the same for all other batteries together."""
    entries = hass.config_entries.async_loaded_entries(DOMAIN)
    return sum(
        grid_charge_w(other.runtime_data.view)
        for other in entries
        if other is not entry
    )
