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


def _any_of(words: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{'|'.join(words.split())})\b")


_CELL_WORD = r"cells?|v?cellv(?:olt\w*)?|vcell|zell\w*|cel|celspanning|cellule|celda"
_VOLT_WORD = r"volt\w*|vol|\w*spannung|\w*spanning|tension"
_CELL_NUMBER = re.compile(
    rf"\b(?:{_CELL_WORD})(?: (?:{_VOLT_WORD}|v|no|nr))? (\d+)\b"
    rf"|^(?:c|cv|v|u|{_VOLT_WORD}) (\d+)(?: m?v)?$"
)
_OF_CELLS, _OF_VOLTS = _any_of(_CELL_WORD), _any_of(f"{_VOLT_WORD} m?v")
_TEMPERATURE = re.compile(r"\b(?:\w*temp\w*|ntc)\b|^t \d+(?: [cf])?$")
_NO_CELL_PROBE = _any_of(
    r"mos\w* fet ambient\w* env\w* board pcb inverter internal room outdoor cpu"
)
_NOT_MEASURED = _any_of(
    r"limit\w* threshold setting request\w* target alarm warn\w* prot\w* ccl dcl cvl"
    r" balanc\w* resist\w* ohm status delta diff\w* index id number energy k?wh m?ah"
    r" cycles? capacity"
)
_HIGH, _LOW = _any_of(r"max\w* high\w* hochste"), _any_of(r"min\w* low\w* niedrigste")
_MEAN = _any_of(r"avg average")
_CURRENT = _any_of(
    r"\w*current curr? amp\w* \w*strom \w*stroom courant corriente batcur ibat"
)
_POWER = _any_of(r"power watts? \w*leistung vermogen puissance potencia")
_SOC = re.compile(r"\b(?:r?soc|so c|state of charge|battery level|ladezustand)\b")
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
_ELSEWHERE = _any_of(r"pv solar grid ac load charger inverter mppt output input house")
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
    def is_elsewhere(self) -> bool:
        """Whether it is of the panels, the grid or the house."""
        return bool(_ELSEWHERE.search(self.words))


@lru_cache(maxsize=4096)
def name_of(text: str) -> Name:
    """Take a name apart, whatever its case, its accents and its punctuation."""
    spaced = _WORD_STARTS.sub(" ", text[:_LONGEST])
    plain = unicodedata.normalize("NFKD", spaced).encode("ascii", "ignore").decode()
    words = " ".join(re.findall(r"[a-z]+|\d+", plain.lower()))
    # In one case alone, nothing shows where these words begin.
    words = re.sub(r"\b(max|min)(?=cell)|(?<=charging)(?=current)", r"\g<0> ", words)
    words = re.sub(r"\b(current|soc)(a|percent)\b", r"\1 \2", words)
    role, cell = _role(words), _CELL_NUMBER.search(words)
    if role is Role.CELL and cell:
        start, end = cell.span(cell.lastindex or 0)
        return Name(f"{words[:start]}#{words[end:]}", role, int(words[start:end]))
    return Name(words, role)


def _role(words: str) -> Role | None:
    if words in ("pack", "pack id", "pack number"):
        return Role.PACK
    if _NOT_MEASURED.search(words):
        return None
    if _TEMPERATURE.search(words) and words != "temps":
        return None if _NO_CELL_PROBE.search(words) else Role.TEMPERATURE
    high, low = _HIGH.search(words), _LOW.search(words)
    if _CURRENT.search(words) or re.fullmatch(r"i(?: m?a)?|a", words):
        return None if high or low else Role.CURRENT
    if _POWER.search(words) or re.fullmatch(r"p(?: k?w)?|w", words):
        return None if high or low else Role.POWER
    if _SOC.search(words):
        return None if high or low or _OF_CELLS.search(words) else Role.SOC
    if not (
        _OF_CELLS.search(words) or _OF_VOLTS.search(words) or _CELL_NUMBER.search(words)
    ):
        return None
    if high or low:
        return Role.HIGHEST if high else Role.LOWEST
    if _CELL_NUMBER.search(words):
        return Role.CELL
    return None if _MEAN.search(words) or _OF_CELLS.search(words) else Role.VOLTAGE
