"""A battery before and after its balancing run."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from .view import View

# After this, the cells' own drift says more than the run.
_SHOWN_FOR = timedelta(days=90)


@dataclass(frozen=True, slots=True)
class Change:
    """One figure, of a pack or of the whole battery. It is named by its sensor."""

    sensor: str
    pack: int | None
    before: float | None
    after: float | None


@dataclass(frozen=True, slots=True)
class Comparison:
    """What the present run, or else the last one, has changed."""

    started: datetime
    running: bool
    changes: list[Change]


def compare_run(view: View) -> Comparison | None:
    """Return the figures from before a run beside the present ones."""
    present = view.state.work.run if view.state.work else None
    run = present if present and present.measured else view.memory.last_run
    if run is None:
        return None
    measured_at = max((each.time for each in run.measured.values()), default=None)
    if measured_at is None or view.time - measured_at > _SHOWN_FOR:
        return None
    if (renumbered := view.memory.renumbered) and measured_at < renumbered:
        return None
    changes = []
    for pack in sorted(run.measured.keys() & set(view.report.packs)):
        if pack in run.imbalances:
            found = view.report.finding(pack).imbalance
            since = found.measured_at and found.measured_at > run.started
            after = found.percent if since else None
            changes.append(Change("imbalance", pack, run.imbalances[pack], after))
        after_mv = run.measured[pack].delta_mv
        changes.append(Change("cell_delta", pack, run.first_mv.get(pack), after_mv))
    delivery = view.report.delivery
    ways = [way for way in (delivery.before_last, delivery.last) if way]
    before_kwh = [round(way.wh / 1000, 2) for way in ways if way.time <= run.started]
    after_kwh = [round(way.wh / 1000, 2) for way in ways if way.time > measured_at]
    if before_kwh:
        last_kwh = after_kwh[-1] if after_kwh else None
        changes.append(Change("usable_energy", None, before_kwh[-1], last_kwh))
    return Comparison(run.started, run is present, changes)
