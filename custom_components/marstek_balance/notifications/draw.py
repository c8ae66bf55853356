"""What our batteries draw from the grid, alone and together."""

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant

from ..const import DOMAIN
from ..display.view import View
from ..lib.control.balance.stages import approach_w
from ..lib.control.balance.work import Work


def grid_charge_w(view: View) -> int:
    """Return the most that a battery draws for our work, now or in its next phase.

    A gentle charge lasts minutes, and the next pack or round is filled at full power.
    """
    if not view.model.controllable:
        return 0
    work, charge = view.state.work, view.state.full_charge
    powers_w = [0, view.commanded_w or 0]
    if work and view.state.run_comes_first:
        powers_w.append(approach_w(Work(run=work.run), view.settings))
    if charge and not charge.order.awaits_sun:
        powers_w.append(min(charge.order.power_w, view.settings.max_charge_power))
    if view.request:
        powers_w.append(min(view.request.power_w, view.settings.max_charge_power))
    if view.snapshot and view.commanded_w is None:
        # A charge that is not ours takes the same circuit.
        powers_w.append(view.snapshot.ac_w or 0)
    return max(powers_w)


def others_charge_w(hass: HomeAssistant, entry: ConfigEntry) -> int:
    """Return the same for all other batteries together."""
    entries = hass.config_entries.async_loaded_entries(DOMAIN)
    return sum(
        grid_charge_w(other.runtime_data.view)
        for other in entries
        if other is not entry
    )
