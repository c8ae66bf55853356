"""Names that tell the batteries apart."""

from itertools import count

from homeassistant.config_entries import ConfigFlow
from homeassistant.const import CONF_NAME

from ..const import DOMAIN
from ..issues import FormError, battery_name


def check_name(flow: ConfigFlow, name: str) -> None:
    """Raise if another battery has this name."""
    if name.casefold() in _taken(flow):
        raise FormError("name_taken", CONF_NAME)


def free_name(flow: ConfigFlow, base: str, mac: str | None = None) -> str:
    """Return a name that no other battery has, nor one that has been discovered.

    After a model's name, such as "Venus E v3", a bare number would be misread.
    """
    taken = _taken(flow) | {
        other["context"].get("title_placeholders", {}).get(CONF_NAME, "").casefold()
        for other in flow.hass.config_entries.flow.async_progress_by_handler(DOMAIN)
        if other["flow_id"] != flow.flow_id
    }
    for name in (base, f"{base} ({mac[-4:].upper()})") if mac else (base,):
        if name.casefold() not in taken:
            return name
    numbered = (f"{base} ({number})" for number in count(2))
    return next(name for name in numbered if name.casefold() not in taken)


def _taken(flow: ConfigFlow) -> set[str]:
    entries = flow.hass.config_entries.async_entries(DOMAIN, include_ignore=False)
    return {
        name.casefold()
        for entry in entries
        for name in (entry.title, battery_name(flow.hass, entry))
    }
