"""What a config entry's data and options say."""

from collections.abc import Mapping
from typing import Any

from mashumaro.codecs import BasicDecoder, BasicEncoder

from ..lib.battery.model import Model
from ..lib.gate.setup import CONF_CELL_ENTITIES, Setup
from ..lib.recipe import HIGHEST_POWER_W
from ..lib.settings import POWERS, Settings, with_defaults
from ..lib.venus.models import VenusModel

_SETTINGS, _SETUP = BasicDecoder(Settings), BasicDecoder(Setup)
encode_settings = BasicEncoder(Settings).encode


def decode_settings(model: Model, options: Mapping[str, Any]) -> Settings:
    """Return the options, with a default for each that is not set."""
    values = with_defaults(model, options)
    # Earlier releases stored powers that not every model takes.
    for name in values.keys() & POWERS:
        values[name] = min(values[name], highest_power_w(model))
    return _SETTINGS.decode(values)


def highest_power_w(model: Model) -> int:
    """Return the most that a model takes on any firmware."""
    if isinstance(model, VenusModel):
        return model.highest_discharge_cap_w
    return HIGHEST_POWER_W


def setup_of(data: Mapping[str, Any]) -> Setup | None:
    """Return the set-up in an entry's data, unless the battery is reached otherwise."""
    return _SETUP.decode(dict(data)) if CONF_CELL_ENTITIES in data else None
