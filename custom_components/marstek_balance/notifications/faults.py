"""Telling the owner of a fault that lasts: what it is, and what to do."""

from collections.abc import Collection

from ..const import EVENT_FAULT
from ..display.texts import Texts
from ..lib.battery.snapshot import Alarm
from .notifier import Notifier

_REMEDIES = {
    "pack_offline": "fault_remedy_pack",
    "pack_cut_off": "fault_remedy_cut_off",
    "collapsed_cell": "fault_remedy_cell",
    "bms_alarm": "fault_remedy_bms",
}


def name_faults(faults: Collection[Alarm], texts: Texts) -> str:
    """Return the faults in words."""
    return "; ".join(map(texts.alarm, sorted(faults)))


def remedies_for(faults: Collection[Alarm], texts: Texts) -> list[str]:
    """Return what to do about the faults."""
    return [texts.text(key) for key in dict.fromkeys(map(_remedy, sorted(faults)))]


def announce_faults(faults: Collection[Alarm], notifier: Notifier) -> None:
    """Show one notification for all of a battery's faults, and fire their event."""
    text = notifier.text
    names = name_faults(faults, notifier)
    remedies = remedies_for(faults, notifier)
    notifier.async_notify("fault", *remedies, faults=names)
    opening = text("fault_message", faults=names).replace("**", "")
    message, keys = " ".join([opening, *remedies]), {fault.name for fault in faults}
    notifier.async_fire(EVENT_FAULT, "fault", message, faults=sorted(keys))


def _remedy(fault: Alarm) -> str:
    if fault.name.startswith("grid_"):
        return "fault_remedy_grid"
    if fault.name.endswith(("_too_cold", "_too_hot")):
        return "fault_remedy_temperature"
    if fault.name in _REMEDIES:
        return _REMEDIES[fault.name]
    return "fault_remedy_restart" if fault.passes else "fault_remedy_dealer"
