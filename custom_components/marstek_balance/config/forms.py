"""Form fields, and how they follow from the declaration of an option."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from datetime import time
from enum import StrEnum
from typing import Any, get_args, get_type_hints

from homeassistant.helpers import config_validation as cv, selector
import voluptuous as vol

from ..const import PAGE_PATH
from ..lib.battery.model import Model
from ..lib.settings import POWERS, Option, Settings
from ..storage.entry import encode_settings, highest_power_w

PAGE_LINK = {"page": f"/{PAGE_PATH}"}
_OPTIONS = {
    name: get_args(hint)
    for name, hint in get_type_hints(Settings, include_extras=True).items()
    if get_args(hint)
}


def whole_number(lowest: int, highest: int, unit: str | None = None) -> Any:
    """Return a box for a whole number."""
    box = selector.NumberSelectorMode.BOX
    config = selector.NumberSelectorConfig(min=lowest, max=highest, mode=box)
    if unit:
        config["unit_of_measurement"] = unit
    return vol.All(selector.NumberSelector(config), vol.Coerce(int))


def choice(translation_key: str, options: Iterable[str]) -> selector.SelectSelector:
    """Return a translated list to choose from."""
    return selector.SelectSelector(
        {"options": list(map(str, options)), "translation_key": translation_key}
    )


def option_fields(
    shown: Callable[[Option], bool], model: Model, settings: Settings
) -> dict[Any, Any]:
    """Return the fields of some options. One that may be None can be left empty."""
    fields: dict[Any, Any] = {}
    values = encode_settings(settings)
    for name, (kind, declared) in _OPTIONS.items():
        if not shown(declared):
            continue
        highest = highest_power_w(model) if name in POWERS else declared.highest
        option = replace(declared, highest=highest)
        if type(None) in get_args(kind):
            marker = vol.Optional(name, description={"suggested_value": values[name]})
            fields[marker] = _field(name, get_args(kind)[0], option)
        else:
            fields[vol.Required(name, default=values[name])] = _field(
                name, kind, option
            )
    return fields


def tidied(user_input: Mapping[str, Any]) -> dict[str, Any]:
    """Return the input in the form that is stored. A time may be typed as "7:00"."""
    return {
        name: cv.time(value).isoformat() if _OPTIONS[name][0] is time else value
        for name, value in user_input.items()
    }


def _field(name: str, kind: type, option: Option) -> Any:
    if kind is int:
        return whole_number(option.lowest, option.highest, option.unit)
    if kind is float:
        # Its bounds depend on the battery, so `check_options` holds them.
        box = selector.NumberSelectorMode.BOX
        return selector.NumberSelector(
            {"mode": box, "step": "any", "unit_of_measurement": option.unit or ""}
        )
    if issubclass(kind, StrEnum):
        return choice(name, kind)
    if option.sensor:
        return selector.EntitySelector(
            {"domain": "sensor", "device_class": option.sensor}
        )
    simple = {bool: selector.BooleanSelector, time: selector.TimeSelector}
    return simple.get(kind, selector.TextSelector)()
