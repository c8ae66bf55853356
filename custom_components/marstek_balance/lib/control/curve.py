"""A curve: the share of the maximum power that a measured value allows."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from itertools import pairwise
import operator
import re

MOST_RULES = 12

_COMPARISONS: dict[str, Callable[[float, float], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_NUMBER = r"[0-9]{1,6}(?:[.,][0-9]{1,6})?|[.,][0-9]{1,6}"
_RULE = re.compile(
    rf"([<>]=?)([-+]?(?:{_NUMBER}))(?:V|°?C|%)?:({_NUMBER})(%|/(?:{_NUMBER}))?",
    re.IGNORECASE,
)
# A comma also parts two rules, where a comparison follows it.
_BETWEEN_RULES = re.compile(r"[;\n]|,(?=\s*[<>≤≥])")
_SPELLINGS = str.maketrans({"≤": "<=", "≥": ">=", "\N{MINUS SIGN}": "-"})


class Flaw(StrEnum):
    """Why a curve is refused."""

    UNREADABLE = "curve_unreadable"
    OUT_OF_RANGE = "curve_out_of_range"
    BAD_SHARE = "curve_bad_share"
    NOT_FALLING = "curve_not_falling"
    NEVER_FULL = "curve_never_full"
    TOO_LONG = "curve_too_long"


class CurveError(ValueError):
    """A curve makes no sense; `rule` is the part of its text at fault."""

    def __init__(self, flaw: Flaw, rule: str) -> None:
        super().__init__(f"{flaw}: {rule}")
        self.flaw = flaw
        self.rule = rule


@dataclass(frozen=True, slots=True)
class Rule:
    """Beyond a threshold, at most this share."""

    comparison: str
    threshold: float
    share: float
    text: str

    def holds(self, value: float) -> bool:
        """Return whether the value is beyond the threshold."""
        return _COMPARISONS[self.comparison](value, self.threshold)


@dataclass(frozen=True, slots=True)
class LimitCurve:
    """The rules on either side of full power, each side from the inside out."""

    below: tuple[Rule, ...]
    above: tuple[Rule, ...]

    def share(self, value: float, *, linear: bool) -> float:
        """Return the share. `linear` interpolates from one rule to the next."""
        for side in (self.below, self.above):
            passed = sum(rule.holds(value) for rule in side)
            if not passed:
                continue
            rule = side[passed - 1]
            if not linear or passed == len(side):
                return rule.share
            after = side[passed]
            way = (value - rule.threshold) / (after.threshold - rule.threshold)
            return rule.share + way * (after.share - rule.share)
        return 1


def parse_curve(text: str, lowest: float, highest: float) -> LimitCurve:
    """Read rules such as `>= 3,45: 1/2; >= 3.5: 3 %`, or raise CurveError."""
    parts = [part.strip() for part in _BETWEEN_RULES.split(text) if part.strip()]
    if len(parts) > MOST_RULES:
        raise CurveError(Flaw.TOO_LONG, parts[MOST_RULES])
    rules = sorted(
        (_parse_rule(part, lowest, highest) for part in parts),
        key=lambda rule: rule.threshold,
    )
    below = tuple(rule for rule in reversed(rules) if "<" in rule.comparison)
    above = tuple(rule for rule in rules if ">" in rule.comparison)
    for inner, outer in (*pairwise(below), *pairwise(above)):
        if outer.share > inner.share or outer.threshold == inner.threshold:
            raise CurveError(Flaw.NOT_FALLING, outer.text)
    if below and above and below[0].threshold >= above[0].threshold:
        raise CurveError(Flaw.NEVER_FULL, above[0].text)
    return LimitCurve(below, above)


def _parse_rule(text: str, lowest: float, highest: float) -> Rule:
    if not (match := _RULE.fullmatch("".join(text.translate(_SPELLINGS).split()))):
        raise CurveError(Flaw.UNREADABLE, text)
    comparison, threshold, amount, of = match.groups()
    whole = 100 if of == "%" else _number(of[1:]) if of else 1
    if not whole or _number(amount) > whole:
        raise CurveError(Flaw.BAD_SHARE, text)
    if not lowest <= _number(threshold) <= highest:
        raise CurveError(Flaw.OUT_OF_RANGE, text)
    return Rule(comparison, _number(threshold), _number(amount) / whole, text)


def _number(text: str) -> float:
    return float(text.replace(",", "."))
