"""The integration's library, polled at the live pace without Home Assistant."""

from datetime import timedelta

from custom_components.marstek_balance.entity_source.source import EntitySource
from custom_components.marstek_balance.lib.battery.source import SourceError
from custom_components.marstek_balance.lib.control.decider import Decider
from custom_components.marstek_balance.lib.control.inputs import Inputs
from custom_components.marstek_balance.lib.control.state import Agenda
from custom_components.marstek_balance.lib.gate.gate import Gate
from custom_components.marstek_balance.lib.health.analyzer import Analyzer
from custom_components.marstek_balance.lib.pace import RETRY_S, Pace, poll_from_mv
from custom_components.marstek_balance.storage.entry import decode_settings, setup_of
from custom_components.marstek_balance.storage.records import Memory

from .clock import START


class Watcher:
    """`layout` is a config entry's data. Times are seconds from midnight."""

    def __init__(self, layout, options, charger=None):
        self._setup, self._memory = setup_of(layout), Memory(note=None)
        self._settings = decode_settings(self._setup.model(), options)
        self.start(charger)

    def start(self, charger):
        """Begin with nothing but what is stored."""
        setup = self._setup
        self._gate = Gate(setup, self._memory.learnt, None)
        self._analyzer = Analyzer(setup.model(), START, self._settings)
        self._decider = Decider(self._analyzer, Agenda(charger=charger))
        self._pace = Pace(EntitySource.longest_back_off_s)
        self._snapshot = None

    @property
    def _state(self):
        return self._decider.state

    @property
    def limits(self):
        return self._state.regulator.limits

    @property
    def readings(self):
        return self._analyzer.records.readings

    def put(self, entity_id, state, attributes, now):
        if unit := attributes.get("unit_of_measurement"):
            self._gate.units[entity_id] = unit
        self._gate.put(entity_id, state, attributes, now)

    def poll(self, now):
        """Do as the poller does, and return the seconds until the next poll."""
        pace = self._pace
        if not pace.poll_due(now) and not self._entering_knee():
            return pace.interval_s
        try:
            snapshot = self._gate.snapshot(now, close=pace.close)
            if not pace.close and self._state.needs_close_watch(snapshot):
                snapshot = self._gate.snapshot(now, close=True)
        except SourceError as err:
            hopeful = pace.failed(now, now)
            blind = self._state.without_sight(err.stops, for_good=not hopeful)
            self._decider.adopt((blind, []))
            if hopeful:
                return RETRY_S
            self._snapshot = None
            return pace.back_off_s(owing=False, awaited=False)
        self._step(snapshot, START + timedelta(seconds=now))
        pace.succeeded(
            now,
            close=self._state.needs_close_watch(snapshot),
            may_wait_s=self._state.may_wait_s(snapshot),
            near_full=self._state.regulator.near_full,
        )
        return pace.interval_s

    def _entering_knee(self):
        from_mv = poll_from_mv(
            self._snapshot, near_full=self._state.regulator.near_full
        )
        return from_mv is not None and self._gate.highest_mv >= from_mv

    def _step(self, snapshot, time):
        settings, records = self._settings, self._analyzer.records
        self._decider.decide(
            Inputs(snapshot=snapshot, time=time, settings=settings, records=records)
        )
        self._snapshot = snapshot
