"""Telling a measurement of the battery from a setting, or from that of another part."""

from enum import Enum, auto
import re

from homeassistant.const import Platform

from .catalog import Sensor


def terms(*lines: str) -> re.Pattern[str]:
    """Return a pattern for whole words. They are given apart; "_" joins two."""
    choices = "|".join(" ".join(lines).split()).replace("_", " ?")
    return re.compile(rf"\b(?:{choices})\b")


class Role(Enum):
    """What an entity is read for."""

    CELL = auto()
    CURRENT = auto()
    SOC = auto()
    TEMPERATURE = auto()
    VOLTAGE = auto()


HIGHEST = r"max maximum maximal\w* high highest"
LOWEST = r"min minimum minimal\w* low lowest"
CHARGING = "charge charging chg"
DISCHARGING = "discharge discharging dischg dsg"
ADJUSTED = (
    r"thresholds? limit\w* set settings? set_point config\w* target request\w* delay"
    r" trigger start stop cut_off calibration offset hysteresis allowed recommended"
    r" \w*grenz\w* \w*schwell\w* \w*limiet drempel\w* seuil umbral"
)
_SETTING = (
    ADJUSTED,
    r"protect\w* \w*schutz\w* recover\w* release resume alarms? warn\w* reserve",
    r"[cd]?[ou][tvc]pr? ccl dcl cvl (?:over|under)_(?:temp|volt|curr|charg|disch)\w*",
    "rated nominal design float absorption bulk sleep shut_down power_off",
    r"(?:ue?ber|unter)_temp\w*",
)
# A highest temperature is measured, while a highest current is allowed.
_SETTINGS = {
    Role.CELL: terms(*_SETTING),
    Role.CURRENT: terms(*_SETTING, HIGHEST, LOWEST, "short_circuit"),
    Role.SOC: terms(*_SETTING, HIGHEST, LOWEST, "charge_to backup upper lower"),
    Role.TEMPERATURE: terms(*_SETTING, CHARGING, DISCHARGING),
    Role.VOLTAGE: terms(*_SETTING, "max maximum min minimum full empty"),
}


def is_setting(sensor: Sensor, role: Role) -> bool:
    """Return whether an entity holds a threshold or a setting."""
    adjustable = sensor.configures or sensor.domain == Platform.NUMBER
    return adjustable or sensor.says(_SETTINGS[role])
