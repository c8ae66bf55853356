"""What a config entry's data and options say."""

from collections.abc import Mapping
from typing import Any

from mashumaro.codecs import BasicDecoder, BasicEncoder

from ..lib.battery.model import Model
from ..lib.gate.setup import CONF_CELL_ENTITIES, Setup
from ..lib.settings import Settings, with_defaults

_SETTINGS, _SETUP = BasicDecoder(Settings), BasicDecoder(Setup)
encode_settings = BasicEncoder(Settings).encode


def decode_settings(model: Model, options: Mapping[str, Any]) -> Settings:
    """Return the options, with a default for each that is not set."""
    return _SETTINGS.decode(with_defaults(model, options))


def setup_of(data: Mapping[str, Any]) -> Setup | None:
    """Return the set-up in an entry's data, unless the battery is reached otherwise."""
    return _SETUP.decode(dict(data)) if CONF_CELL_ENTITIES in data else None
