"""Polls and readings made up for the library, exact to the millivolt and second."""

from dataclasses import fields, replace
from datetime import UTC, datetime, timedelta

from custom_components.marstek_balance.lib.battery.model import Model
from custom_components.marstek_balance.lib.battery.snapshot import (
    Alarm,
    Control,
    InverterState,
    Pack,
    Snapshot,
    Stops,
)
from custom_components.marstek_balance.lib.control.inputs import Inputs
from custom_components.marstek_balance.lib.control.no_flow import time_no_flow
from custom_components.marstek_balance.lib.control.request import Request, Requester
from custom_components.marstek_balance.lib.control.step import step
from custom_components.marstek_balance.lib.health.analyzer import Analyzer
from custom_components.marstek_balance.lib.health.poll import Records
from custom_components.marstek_balance.lib.health.reading import Kind, Reading
from custom_components.marstek_balance.lib.settings import Settings
from custom_components.marstek_balance.lib.venus.models import VENUS_E3

NOON = datetime(2026, 6, 1, 12, tzinfo=UTC)  # A Monday.
WATCHED = Model(key="lfp", name="LFP", cells=16, pack_ah=200, polled=False)
HOUR, DAY = 3600, 86400
# A charge is commanded, and none flows.
REFUSED = {"remote": True, "setpoint_w": 95, "current": 0}
FAULT = {"alarms": frozenset({Alarm("relay", stops=Stops.BOTH, passes=False)})}
FULL = {"soc": 100, "current": 0, "charge_blocked": True}


def after(seconds):
    return NOON + timedelta(seconds=seconds)


def pack(at=0, max_mv=3330, current=0, **values):
    """Return a pack whose lowest cell is 20 mV behind, and whose mean is midway."""
    min_mv = values.pop("min_mv", max_mv - 20)
    usual = {
        "number": 1,
        "cell_count": 16,
        "voltage": (max_mv + min_mv) * 0.008,
        "soc": 90,
        "temperatures": (20,),
        "bms_version": 115,
    }
    return Pack(at=at, max_mv=max_mv, min_mv=min_mv, current=current, **usual | values)


def poll(at=0, max_mv=3330, current=0, *, others=(), asked_w=None, **values):
    """Return inputs. Each keyword goes to the part of them that has such a field."""

    def of(kind):
        return {f.name: values.pop(f.name) for f in fields(kind) if f.name in values}

    active = pack(at, max_mv, current, **of(Pack))
    watts = round(current * active.voltage)
    snapshot = {
        "model": VENUS_E3,
        "close": True,
        "packs": (active, *others),
        "installed": 1 + len(others),
        "active": active,
        "battery_w": watts,
        "ac_w": watts and watts + 30,
        "state": InverterState.STANDBY,
        "bms_charge_limit_a": None,
        "bms_charge_limit_v": None,
        "control": Control(**of(Control)),
        "firmware": None,
    } | of(Snapshot)
    maxima = {"max_charge_power": 2400, "max_discharge_power": 1200}
    return Inputs(
        snapshot=Snapshot(at=at, **snapshot),
        settings=Settings(**maxima | of(Settings)),
        records=Records(**{"since": NOON} | of(Records)),
        request=None if asked_w is None else Request(asked_w, Requester.ACTION),
        **{"time": after(at)} | values,
    )


def observed_step(state, inputs):
    """Return the decision on a poll, as the analyzer's observation leads to it."""
    analyzer = Analyzer(inputs.snapshot.model, NOON)
    analyzer.seen = state.seen
    events = analyzer.observe(inputs, in_run=state.balancing)
    return step(state, inputs, analyzer.seen, events)


def in_sequence(polls):
    """Yield the polls with their refusals timed, as a step does."""
    no_flow = None
    for inputs in polls:
        no_flow = time_no_flow(no_flow, inputs)
        yield replace(inputs, no_flow_s=inputs.now - no_flow.since if no_flow else 0)


def reading(delta_mv=100, at=0, **values):
    usual = {
        "time": after(at),
        "pack": 1,
        "kind": Kind.TAPER,
        "max_mv": 3520,
        "min_mv": 3520 - delta_mv,
        "charge_current": 1.2,
        "temperature": 20,
    }
    return Reading(**usual | values)
