"""What a column's or an entity's name says that it holds."""

from dataclasses import dataclass
from enum import Enum, auto
from functools import lru_cache
import re
import unicodedata


class Role(Enum):
    """What a column holds."""

    CELL = auto()
    HIGHEST = auto()
    LOWEST = auto()
    CURRENT = auto()
    POWER = auto()
    SOC = auto()
    TEMPERATURE = auto()
    VOLTAGE = auto()
    PACK = auto()


CELL_ROLES = (Role.CELL, Role.HIGHEST, Role.LOWEST)


def _any_of(words: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{'|'.join(words.split())})\b")


_CELL_WORD = r"cells?|v?cellv(?:olt\w*)?|vcell|zell\w*|cel|celspanning|cellule|celda"
_VOLT_WORD = r"volt\w*|vol|\w*spannung|\w*spanning|tension"
_CELL_NUMBER = re.compile(
    rf"\b(?:{_CELL_WORD})(?: (?:{_VOLT_WORD}|v|no|nr))? (\d+)\b"
    rf"|^(?:c|cv|v|u|{_VOLT_WORD}) (\d+)(?: m?v)?$"
)
_OF_CELLS, _OF_VOLTS = (
    _any_of(_CELL_WORD),
    _any_of(rf"{_VOLT_WORD} m?v(?!\s\d) v(?:max|min)"),
)
_TEMPERATURE = re.compile(r"\b(?:\w*temp\w*|ntc)\b|^t \d+(?: [cf])?$")
_NO_CELL_PROBE = _any_of(
    r"mos\w* fet tube ambient\w* env\w* board pcb inverter intern\w* room outdoor cpu"
)
_NOT_MEASURED = _any_of(
    r"limit\w* threshold setting request\w* target alarm warn\w* prot\w* ccl dcl cvl"
    r" balanc\w* resist\w* ohm status delta diff\w* index id number energy k?wh m?ah"
    r" cycles? capacity set setpoint cutoff calibration"
    r" (?:over|under)(?:cur|volt|temp)\w*"
)
# In a device's name, such as "LiFePO4 280Ah", this is no unit of the values.
_RATING = re.compile(r"\b\d+ (?:k?wh|ah) (?=[a-z]|\d+ [a-z])")
_HIGH = _any_of(r"v?max\w* high(?:est)? hochste hoogste")
_LOW = _any_of(r"v?min(?!i\b)\w* low(?:est)? niedrigste laagste")
_ENTITY_ID = re.compile(r"([a-z_]+)\.([a-z0-9_]+)")
_SETTINGS = ("number", "input_number", "select", "switch", "binary_sensor")
_PACK = re.compile(
    r"(?:pack|module|device|bms|slave|addr|address|serial)"
    r"|(?:pack|module|device|bms|slave|battery|serial) (?:id|number|no|nr|name|addr\w*)"
)
_MEAN = _any_of(r"avg average")
_CURRENT = _any_of(
    r"\w*current curr? amp\w* \w*strom \w*stroom courant corriente batcur"
    r" stromstarke intensite intensidad i\s?batt? batt?\si"
)
_POWER = _any_of(r"power watts? \w*leistung \w*vermogen puissance potencia")
_SOC = re.compile(
    r"\b(?:r?soc|so c|state of charge|battery level|lade(?:zu)?stand"
    r"|laad(?:toestand|niveau)|etat de charge|estado de carga)\b"
)
_DATE = _any_of(r"date datum fecha")
_TIME = _any_of(
    r"time\w* datetime zeit\w* uhrzeit tijd\w* heure temps hora tiempo horodatage"
    r" changed updated elapsed epoch"
)
_TIME_ALONE = re.compile(r"(?:t|ts)(?: \w+)?|s|sec|seconds|minutes|hours")
_NO_TIME = _any_of(r"to since left remaining up uptime runtime start stop zone")
_DISCHARGE, _CHARGE = (
    re.compile(r"\b(?:dis ?charg|entlade)"),
    re.compile(r"\b(?:charg(?!er)|lade)"),
)
_ELSEWHERE = _any_of(
    r"pv solar\w* solaire zonne\w* (?:on|off)?grid netz\w* netvermogen reseau red"
    r" ac ca wechsel\w* wissel\w* load charger inverter omvormer onduleur inversor mppt"
    r" output input house haus\w*"
)
_NO_DEVICE = _any_of(f"{_CELL_WORD} {_VOLT_WORD} m?v of")
_UNITS = {
    **{unit: unit for unit in ("a", "ma", "w", "kw", "c", "f", "s", "ms", "min", "h")},
    "amps": "a",
    "watts": "w",
    "sec": "s",
    "seconds": "s",
    "minutes": "min",
    "hours": "h",
    "fahrenheit": "f",
}
_WORD_STARTS = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?<=\D)(?=\d)|(?<=\d)(?=\D)")
_LONGEST = 200


@dataclass(frozen=True, slots=True)
class Name:
    """A name, taken apart."""

    # In lower case, parted by spaces.
    words: str
    role: Role | None
    # A cell's number. Its words are then without it, and so the same for its pack.
    number: int = 0
    # Entities have the name of their device in front.
    is_entity: bool = False

    @property
    def device(self) -> list[str]:
        """Its words, without those that every cell's name may have."""
        return _NO_DEVICE.sub("", self.without_extreme).replace("#", "").split()

    @property
    def unit(self) -> str | None:
        """The unit with which it ends."""
        return _UNITS.get(self.words.rpartition(" ")[2])

    @property
    def is_date(self) -> bool:
        """Whether it may be a date, with or without the time of day."""
        return bool(_DATE.search(self.words)) and not self._is_other_time

    @property
    def is_time(self) -> bool:
        """Whether it may be the time of a row."""
        named = _TIME.search(self.words) or _TIME_ALONE.fullmatch(self.words)
        return bool(named) and not self._is_other_time

    @property
    def _is_other_time(self) -> bool:
        return self.role is not None or bool(_NO_TIME.search(self.words))

    @property
    def direction(self) -> int:
        """1 for a flow that only charges, -1 for one that only discharges, or 0."""
        charges = bool(_CHARGE.search(_DISCHARGE.sub("", self.words)))
        return charges - bool(_DISCHARGE.search(self.words))

    @property
    def without_extreme(self) -> str:
        """The words that a highest cell's name shares with the lowest's."""
        return _LOW.sub("", _HIGH.sub("", self.words))

    @property
    def places(self) -> set[str]:
        """The words that put it at the panels, the grid or the house."""
        return set(_ELSEWHERE.findall(self.words))


@lru_cache(maxsize=4096)
def name_of(text: str) -> Name:
    """Take a name apart, whatever its case, its accents and its punctuation."""
    entity = _ENTITY_ID.fullmatch(text.strip().lower())
    if entity and entity[1] in _SETTINGS:
        return Name(entity[2], None)
    is_entity = entity is not None and entity[1] == "sensor"
    spaced = _WORD_STARTS.sub(
        " ", (entity[2] if entity and is_entity else text)[:_LONGEST]
    )
    plain = unicodedata.normalize("NFKD", spaced).encode("ascii", "ignore").decode()
    words = " ".join(re.findall(r"[a-z]+|\d+", plain.lower()))
    # In one case alone, nothing shows where these words begin.
    words = re.sub(r"\b(max|min)(?=cell)|(?<=charging)(?=current)", r"\g<0> ", words)
    words = re.sub(r"\b(current|soc)(a|percent)\b", r"\1 \2", words)
    role, cell = _role(_RATING.sub("", words)), _CELL_NUMBER.search(words)
    if role is Role.CELL and cell:
        start, end = cell.span(cell.lastindex or 0)
        number, words = int(words[start:end]), f"{words[:start]}#{words[end:]}"
        return Name(words, role, number, is_entity)
    return Name(words, role, is_entity=is_entity)


def in_natural_order(text: str) -> list[str]:
    """Return a key that sorts "cell 2" before "cell 10"."""
    return [each.zfill(_LONGEST) for each in re.split(r"(\d+)", text)]


def _role(words: str) -> Role | None:
    if _PACK.fullmatch(words):
        return Role.PACK
    if _NOT_MEASURED.search(words):
        return None
    if _TEMPERATURE.search(words) and words != "temps":
        return None if _NO_CELL_PROBE.search(words) else Role.TEMPERATURE
    high, low, role = _HIGH.search(words), _LOW.search(words), _quantity(words)
    if role is Role.SOC and _OF_CELLS.search(words):
        return None
    if role is not Role.VOLTAGE:
        return None if high or low else role
    if high or low:
        return Role.HIGHEST if high else Role.LOWEST
    if _CELL_NUMBER.search(words):
        return Role.CELL
    return None if _MEAN.search(words) or _OF_CELLS.search(words) else Role.VOLTAGE


def _quantity(words: str) -> Role | None:
    """Return the last that is named, as in "Power Queen voltage" or "current SOC"."""
    if re.fullmatch(r"i(?: m?a)?|a", words):
        return Role.CURRENT
    if re.fullmatch(r"p(?: k?w)?|w", words):
        return Role.POWER
    ends = {
        match.end(): role
        for role, pattern in (
            (Role.VOLTAGE, _OF_VOLTS),
            (Role.VOLTAGE, _CELL_NUMBER),
            (Role.CURRENT, _CURRENT),
            (Role.POWER, _POWER),
            (Role.SOC, _SOC),
        )
        for match in pattern.finditer(words)
    }
    if not ends:
        return Role.VOLTAGE if _OF_CELLS.search(words) else None
    role, cell = ends[max(ends)], _CELL_NUMBER.search(words)
    # "Current cell 1" and "SOC cell 1" name no voltage.
    if role is Role.VOLTAGE and not _OF_VOLTS.search(words) and cell:
        before = ends.get(cell.start() - 1)
        return before or role
    return role
