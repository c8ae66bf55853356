"""What lowers the limits, followed from poll to poll."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from functools import lru_cache

from ..battery.snapshot import FULL_SOC, Pack, Snapshot
from ..timing import lasted, since
from .curve import LimitCurve, parse_curve
from .inputs import Inputs

# A cell sags when its power is cut, which must not bring the power straight back.
RECOVER_AFTER_S = 60
BELOW_MAX_SOC = 2


class Direction(StrEnum):
    """The direction that a limit is for."""

    CHARGE = "charge"
    DISCHARGE = "discharge"

    def pick[T](self, of_charge: T, of_discharge: T) -> T:
        """Return the one of two values that is for this direction."""
        return of_charge if self is Direction.CHARGE else of_discharge


@dataclass(frozen=True, slots=True)
class Quantity:
    """What a pair of curves depends on. Its name is part of their options' names."""

    name: str
    lowest: float
    highest: float
    hysteresis: float
    values: Callable[[Pack, Snapshot], tuple[float, ...]]

    def option(self, direction: Direction) -> str:
        """Return the option that holds one of the curves."""
        return f"{direction}_{self.name}_curve"


QUANTITIES = (
    Quantity(
        "voltage", 2.5, 3.65, 0.03, lambda p, _: (p.min_mv / 1000, p.max_mv / 1000)
    ),
    Quantity("temperature", -40, 80, 2, lambda pack, _: pack.temperatures),
    Quantity("soc", 0, 100, 2, lambda _, now: () if now.soc is None else (now.soc,)),
)


@dataclass(frozen=True, slots=True)
class Share:
    """A curve's share, which drops at once and recovers slowly."""

    share: float = 1
    clear_since: float | None = None


@dataclass(frozen=True, slots=True)
class KneePeak:
    """How high the connected pack has been since it entered the knee."""

    pack: int
    peak_mv: int
    left_since: float | None = None


@dataclass(frozen=True, slots=True)
class Derating:
    """Every curve that is on, in steps and, if chosen, as a line."""

    current: Mapping[str, Share] = field(default_factory=dict)
    at_max_soc: bool = False
    knee: KneePeak | None = None

    def shares(self, direction: Direction, *, linear: bool) -> dict[str, float]:
        """Return each quantity's share."""
        return {
            quantity.name: each.share
            for quantity in QUANTITIES
            if (each := self.current.get(_key(quantity, direction, linear)))
        }


def _key(quantity: Quantity, direction: Direction, linear: bool) -> str:
    return f"{direction} {quantity.name} {'line' if linear else 'steps'}"


@lru_cache(maxsize=64)
def curve_of(quantity: Quantity, text: str) -> LimitCurve:
    """Return the curve in an option, or raise CurveError."""
    return parse_curve(text, quantity.lowest, quantity.highest)


def derate(before: Derating, inputs: Inputs) -> Derating:
    """Take in a poll. A value that is missing leaves its curves as they were."""
    snapshot, settings = inputs.snapshot, inputs.settings
    pack, current = snapshot.trusted, dict(before.current)
    # Where it is not known which packs are connected, the worst one counts.
    packs = ((pack,) if pack else ()) if snapshot.model.polled else snapshot.packs
    for quantity in QUANTITIES:
        values = tuple(v for each in packs for v in quantity.values(each, snapshot))
        if not (values and getattr(settings, f"{quantity.name}_curves")):
            continue
        for direction in Direction:
            text = getattr(settings, quantity.option(direction))
            # The battery's stored limits always go by the steps.
            for linear in {False, settings.linear_curves}:
                key = _key(quantity, direction, linear)
                share, with_margin = _shares(
                    quantity, text, min(values), max(values), linear
                )
                last = current.get(key, Share())
                current[key] = _next_share(last, share, with_margin, inputs.now)
    at_max_soc = before.at_max_soc
    if settings.max_soc < FULL_SOC and snapshot.soc is not None:
        at_max_soc = snapshot.soc >= settings.max_soc - BELOW_MAX_SOC * at_max_soc
    knee = _follow_knee(before.knee, pack, inputs.now) if pack else before.knee
    return Derating(current, at_max_soc, knee)


def _follow_knee(before: KneePeak | None, pack: Pack, now: float) -> KneePeak | None:
    if before is None or before.pack != pack.number:
        return KneePeak(pack.number, pack.max_mv) if pack.in_taper_zone else None
    left_since = since(before.left_since, not pack.in_knee, now)
    if lasted(left_since, RECOVER_AFTER_S, now):
        return None
    return KneePeak(pack.number, max(before.peak_mv, pack.max_mv), left_since)


@lru_cache(maxsize=256)
def _shares(
    quantity: Quantity, text: str, lowest: float, highest: float, linear: bool
) -> tuple[float, float]:
    """Return the least share, and that for values a little further out."""
    curve = curve_of(quantity, text)
    share, with_margin = (
        min(
            curve.share(lowest - margin, linear=linear),
            curve.share(highest + margin, linear=linear),
        )
        for margin in (0, quantity.hysteresis)
    )
    return share, with_margin


def _next_share(before: Share, share: float, with_margin: float, now: float) -> Share:
    if share < before.share:
        return Share(share)
    clear_since = since(before.clear_since, with_margin > before.share, now)
    if lasted(clear_since, RECOVER_AFTER_S, now):
        return Share(with_margin)
    return Share(before.share, clear_since)
