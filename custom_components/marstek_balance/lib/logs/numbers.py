"""Numbers as people write them: with either decimal mark, grouping, and a unit."""

from collections.abc import Iterable
import math
import re
import unicodedata

# A field that was left empty has not changed. One with words in it has no value.
EMPTY, NO_VALUE = math.nan, math.inf

_EMPTY_WORDS = frozenset({"", "-", "--", "nan", "null", "none", "n/a", "na", "#n/a"})
_NUMBER = re.compile(
    r"[='\"\s]*(?P<open>\()?(?P<sign>[-+−–]?)\s*"  # noqa: RUF001
    r"(?P<digits>[.,]?\d(?:[\d.,'’\s]*\d)?[.,]?)(?P<exponent>e[-+]?\d+)?"  # noqa: RUF001
    r"\s*(?P<unit>°?\s?[a-z%]{0,4})\s*(?P<after>-?)\)?[\"\s]*",
    re.IGNORECASE,
)
_GROUPING = re.compile(r"['’\s]")  # noqa: RUF001
# One mark before three digits may be the decimal mark, or part the thousands.
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_DEGREES = str.maketrans("˚º", "°°")
_SCALED = {"mv": ("v", 1e-3), "ma": ("a", 1e-3), "kw": ("w", 1e3)}
_MOST_REMEMBERED, _LARGEST, _LONGEST = 10_000, 1e20, 40


def is_number(text: str) -> bool:
    """Return whether a field is a number, with or without a unit."""
    return _match(text) is not None


def _match(text: str) -> re.Match[str] | None:
    text = unicodedata.normalize("NFKC", text.translate(_DEGREES)).strip()
    return _NUMBER.fullmatch(text) if len(text) <= _LONGEST else None


def marks_in(fields: Iterable[str]) -> tuple[set[str], set[str]]:
    """Return the decimal marks that some fields prove, and those that they allow."""
    proven, possible = set(), set()
    for match in filter(None, map(_match, set(fields))):
        digits = _GROUPING.sub("", match["digits"])
        if _EITHER.fullmatch(digits):
            possible.add(digits[-4])
        elif mark := _own_mark(digits):
            proven.add(mark)
    return proven, possible


def _own_mark(digits: str) -> str | None:
    last = digits[max(digits.rfind("."), digits.rfind(","))]
    return last if last in ".," and digits.count(last) == 1 else None


class Numbers(dict[str, float]):
    """Reads one column. A log repeats its values, so each is worked out only once."""

    def __init__(self, decimal_mark: str) -> None:
        super().__init__()
        self._mark = decimal_mark
        # The unit that stands in the values. A prefix such as milli is worked in.
        self.unit: str | None = None

    @classmethod
    def unit_in(cls, text: str) -> str | None:
        """Return the unit of one value."""
        numbers = cls(".")
        numbers._parse(text)
        return numbers.unit

    def __missing__(self, text: str) -> float:
        if len(self) >= _MOST_REMEMBERED:
            self.clear()
        value = self[text] = self._parse(text)
        return value

    def _parse(self, text: str) -> float:
        if (match := _match(text)) is None:
            return EMPTY if text.strip().lower() in _EMPTY_WORDS else NO_VALUE
        digits = _GROUPING.sub("", match["digits"])
        mark = self._mark if _EITHER.fullmatch(digits) else _own_mark(digits)
        whole, _, fraction = digits.partition(mark or "!")
        whole = whole.replace(".", "").replace(",", "")
        if fraction and not fraction.isdecimal():
            return NO_VALUE
        value = float(f"{whole or 0}.{fraction}{match['exponent'] or ''}")
        if match["sign"] not in ("", "+") or match["open"] or match["after"]:
            value = -value
        unit = match["unit"].lower().replace(" ", "")
        unit, scale = _SCALED.get(unit, (unit, 1))
        self.unit = unit or self.unit
        return value * scale if abs(value) < _LARGEST else NO_VALUE
