"""Reading a config entry's options into the settings of each layer."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_MODEL
from mashumaro.codecs import BasicDecoder, BasicEncoder

from .care.settings import Settings
from .const import (
    CONF_GATEWAY_CLIENTS,
    CONF_GATEWAY_HOST,
    CONF_GATEWAY_PORT,
    CONF_GATEWAY_READ_ONLY,
)
from .gateway.access import LOOPBACK, Access, parse_clients
from .health.settings import EstimateSettings
from .venus.models import MODELS, Model

_DECODER, _ENCODER = BasicDecoder(Settings), BasicEncoder(Settings)
_ESTIMATES_DECODER = BasicDecoder(EstimateSettings)


def settings_of(entry: ConfigEntry) -> Settings:
    """Return an entry's settings."""
    return decode_settings(MODELS[entry.data[CONF_MODEL]], entry.options)


def decode_settings(model: Model, options: Mapping[str, Any]) -> Settings:
    """Return the options, with a default for each that is not set."""
    rating_w = model.max_power_w
    defaults = {"max_charge_power": rating_w, "max_discharge_power": rating_w}
    return _DECODER.decode({**defaults, **options})


def estimate_settings_of(entry: ConfigEntry) -> EstimateSettings:
    """Return the options of the estimates, likewise."""
    return _ESTIMATES_DECODER.decode(entry.options)


def shown_options(entry: ConfigEntry) -> dict[str, object]:
    """Return every setting as a form shows it."""
    options: dict[str, object] = _ENCODER.encode(settings_of(entry))
    return options | asdict(estimate_settings_of(entry))


def access_of(options: Mapping[str, Any]) -> Access | None:
    """Return the gateway's options, if it is on."""
    if not (port := options.get(CONF_GATEWAY_PORT)):
        return None
    return Access(
        port=int(port),
        host=options.get(CONF_GATEWAY_HOST, LOOPBACK),
        clients=parse_clients(options.get(CONF_GATEWAY_CLIENTS, "")),
        read_only=options.get(CONF_GATEWAY_READ_ONLY, False),
    )
