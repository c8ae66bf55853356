"""A visit is a pack's stay at the top. It gets one taper and one reading."""

from dataclasses import dataclass, replace

from ..battery.model import Model
from ..battery.snapshot import Pack
from ..timing import counted_s

# More than the BMS's recharge hysteresis, which is up to 3 %.
USED_PERCENT = 5


@dataclass(frozen=True, slots=True)
class Visit:
    """A pack's stay at the top. It is stored, so a restart starts no second one."""

    read: bool = False
    confirmed_full: bool = False
    highest_soc: float | None = None
    used_percent: float = 0
    # It was read after an unexplained refusal under 3.54 V, so it may not be full.
    short_of_top: bool = False


def track_visit(
    visit: Visit, last: Pack | None, pack: Pack, model: Model
) -> Visit | None:
    """Return the visit, or None once the pack has really been used.

    Voltage alone cannot tell, since a full cell relaxes to the plateau. Nor can
    SOC alone, which may stick or slide, so the charge is counted beside it.
    """
    used = visit.used_percent
    if last is not None:
        used = max(0, used - model.percent(pack.current, counted_s(pack.at - last.at)))
    highest = visit.highest_soc
    fallen = 0.0
    if pack.soc is not None:
        highest = max(highest or 0, pack.soc)
        fallen = highest - pack.soc
    if max(used, fallen) >= USED_PERCENT and not pack.in_knee:
        return None
    return replace(visit, highest_soc=highest, used_percent=used)
