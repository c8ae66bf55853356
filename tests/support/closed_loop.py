"""Plays a simulated site's day against the integration's limits, at library level.

`python -m tests.support.closed_loop SEED [FROM_HOUR TO_HOUR]` prints a day's trace:
each write and every ten minutes, or every poll between the two hours.
"""

from collections import Counter
from functools import partial
from pprint import pprint
import sys

from simulator.site import DAY_S, Setting, Site, draw_day

from . import installation
from .copier import Copier
from .outcome import Outcome
from .watcher import Watcher

FIELDS = {
    Setting.CHARGE_A: "charge_a",
    Setting.DISCHARGE_A: "discharge_a",
    Setting.CHARGE_V: "charge_v",
}
FIRST_POLL_S = 2


def play(day, trace=None, *, watcher=None, until_s=DAY_S):
    """Return the outcome. `trace(site, limits, settings)` is called after each poll."""
    site, feed = Site(day, installation.safe_settings(day)), installation.Feed(day)
    watcher = watcher or Watcher(installation.layout(day), installation.options(day))
    writes = Counter()

    def write(setting, value):
        writes[setting] += 1
        site.write(setting, value)

    copiers = {
        FIELDS[setting]: Copier(target, partial(write, setting))
        for setting, target in installation.targets(day).items()
    }
    report_at, poll_at, copy_at, limits = 0, FIRST_POLL_S, DAY_S, None
    while (now := min(report_at, poll_at, copy_at)) < until_s:
        site.advance_to(now)
        if now == report_at:
            report_at += day.bms.period_s
            for entity_id, state, attributes in feed.changes(site.report()):
                watcher.put(entity_id, state, attributes, now)
        if polled := now == poll_at:
            poll_at += watcher.poll(now)
        if now == copy_at or watcher.limits != limits:
            limits = watcher.limits
            for name, copier in copiers.items():
                copier.follow(getattr(limits, name, None), now)
            copy_at = min(copier.due_at for copier in copiers.values())
        if trace and polled:
            trace(site, limits, [copier.value for copier in copiers.values()])
    site.advance_to(until_s)
    return Outcome.of(day, site.tally, writes)


class Printer:
    def __init__(self, hours):
        self._hours, self._shown = hours, None

    def __call__(self, site, limits, settings):
        shown, self._shown = self._shown, (site.now // 600, settings, limits is None)
        if self._hours:
            if not self._hours[0] <= site.now / 3600 <= self._hours[1]:
                return
        elif shown == self._shown:
            return
        pack, seconds = site.pack, int(site.now)
        print(
            f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
            f" {site.celsius:5.1f} °C {pack.soc:6.2f} %"
            f" {min(pack.volts):.3f}-{max(pack.volts):.3f} V"
            f" pack {pack.mean(pack.volts) * pack.spec.cells:.2f} V"
            f" {pack.current_a:6.1f} of {site.surplus_a:6.1f} A"
            f" set {settings} {limits and [*map(str, limits[:4])]}"
        )


if __name__ == "__main__":
    pprint(drawn := draw_day(int(sys.argv[1])))
    pprint(outcome := play(drawn, Printer([float(hour) for hour in sys.argv[2:]])))
    print(f"Intake {outcome.intake:.1%}; fails: {outcome.failures}")
