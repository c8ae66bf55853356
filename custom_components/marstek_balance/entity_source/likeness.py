"""Whether a battery that answers over Modbus is the one that the entities show."""

from collections.abc import Iterable
from datetime import timedelta

from homeassistant.core import HomeAssistant
from homeassistant.util import dt as dt_util

from ..lib.battery.snapshot import Snapshot
from ..lib.gate.setup import Setup, Shape
from .catalog import Catalog
from .series import ChosenGroup

# An integration that was stopped to free the connection may leave its last values.
_FRESH = timedelta(minutes=2)
# The two are read at different moments, perhaps under different loads.
_SAME_WITHIN_MV, _OTHER_FROM_MV = 30, 150
_SAME_WITHIN_SOC, _OTHER_FROM_SOC = 2, 10


def is_same_battery(hass: HomeAssistant, setup: Setup, read: Snapshot) -> bool | None:
    """Return whether the values agree, or None if they do not tell."""
    if setup.cell_count not in (None, read.model.cells):
        return False
    catalog, packs = Catalog(hass), read.plausible_packs
    groups = ChosenGroup.all_in(catalog, setup)
    cells_mv = [mv for group in groups for mv in group.cells_mv]
    if not (packs and cells_mv and _is_fresh(hass, setup.cell_entities)):
        return None
    # The entities may show one pack of several.
    off_mv = max(
        min(abs(pack.max_mv - max(cells_mv)) for pack in packs),
        min(abs(pack.min_mv - min(cells_mv)) for pack in packs),
    )
    sensor = catalog.get(setup.soc_entity)
    shown = sensor.value if sensor else None
    socs = [soc for soc in (read.soc, *(p.soc for p in packs)) if soc is not None]
    off_soc = None if shown is None or not socs else min(abs(s - shown) for s in socs)
    if off_mv >= _OTHER_FROM_MV or (off_soc or 0) >= _OTHER_FROM_SOC:
        return False
    # On the plateau all LFP cells read alike, so they alone prove nothing.
    close = off_soc is not None and off_soc <= _SAME_WITHIN_SOC
    whole = setup.shape is Shape.EXTREMES or len(cells_mv) % read.model.cells == 0
    return (close and whole and off_mv <= _SAME_WITHIN_MV) or None


def _is_fresh(hass: HomeAssistant, entity_ids: Iterable[str]) -> bool:
    states = filter(None, map(hass.states.get, entity_ids))
    return any(dt_util.utcnow() - each.last_reported <= _FRESH for each in states)
