"""A watched pack that is balanced through its inverter, day after day."""

from dataclasses import replace
from math import pi, sin

from custom_components.marstek_balance.lib.control.balance.record import Origin
from custom_components.marstek_balance.lib.control.changes import switch_run_on
from custom_components.marstek_balance.lib.control.inputs import Inputs
from custom_components.marstek_balance.lib.health.checkup import Checkup
from simulator.site.weather import MINUTES, Weather

from . import installation
from .clock import START
from .closed_loop import play
from .samples import DAY, HOUR
from .watcher import Watcher


def sunny():
    """Return a day that fills a battery by noon, and a night that nearly empties it."""
    surplus_c = [
        0.3 * sin(pi * (minute - 360) / 840) if 360 < minute < 1200 else -0.075
        for minute in range(MINUTES)
    ]
    return Weather(surplus_c, [25] * MINUTES)


class Balancing(Watcher):
    """It also estimates, and its owner has switched active balancing on."""

    def __init__(self, day, **options):
        super().__init__(installation.layout(day), installation.options(day) | options)
        self._decider.adopt(switch_run_on(self._state, START, Origin.INVERTER))
        self._checkup, self.report, self.events = Checkup(), None, []

    @property
    def work(self):
        return self._state.work

    def _step(self, snapshot, time):
        analyzer = self._analyzer
        inputs = Inputs(
            snapshot=snapshot,
            time=time,
            settings=self._settings,
            records=analyzer.records,
            checkup=self._checkup,
        )
        self.events += self._decider.decide(inputs).events
        self._snapshot = snapshot
        analyzer.estimate(snapshot, time)
        if self.report is None or (time - self.report.time).total_seconds() >= 300:
            self.report = analyzer.report(time)
            self._checkup = self.report.checkup


def balance(day, bleed_a, days, **options):
    """Return the watcher, the outcome, and each hour's true and shown imbalance."""
    day = replace(day, pack=replace(day.pack, bleed_a=bleed_a))
    watcher, moments = Balancing(day, **options), {}

    def trace(site, *_):
        if watcher.report and site.now // HOUR not in moments:
            shown = watcher.report.finding(1).imbalance
            moments[site.now // HOUR] = site.pack.imbalance, shown

    outcome = play(day, trace, watcher=watcher, until_s=days * DAY)
    return watcher, outcome, list(moments.values())
