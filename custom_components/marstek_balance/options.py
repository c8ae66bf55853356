"""Reading a config entry's options into care's settings."""

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_MODEL
from mashumaro.codecs import BasicDecoder, BasicEncoder

from .care.settings import Settings
from .venus.models import MODELS

_DECODER, _ENCODER = BasicDecoder(Settings), BasicEncoder(Settings)


def settings_of(entry: ConfigEntry) -> Settings:
    """Return the options, with a default for each that is not set."""
    rating_w = MODELS[entry.data[CONF_MODEL]].max_power_w
    defaults = {"max_charge_power": rating_w, "max_discharge_power": rating_w}
    return _DECODER.decode(defaults | entry.options)


def as_options(settings: Settings) -> dict[str, object]:
    """Return settings as a form shows them."""
    options: dict[str, object] = _ENCODER.encode(settings)
    return options
