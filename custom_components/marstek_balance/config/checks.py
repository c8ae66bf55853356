"""The checks of the options that go beyond a field's own bounds."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any

from homeassistant.core import HomeAssistant

from ..issues import FormError
from ..lib.control.charger import stages
from ..lib.control.curve import CurveError
from ..lib.control.derating import QUANTITIES, Direction, curve_of
from ..lib.settings import Policy, Settings
from ..lib.venus.gateway.server import parse_clients, parse_listen_address
from ..runtime.grid import is_our_own


def check_options(
    hass: HomeAssistant,
    new: Settings,
    shown: Collection[str],
    *,
    before: Settings | None = None,
    other_batteries: Iterable[Mapping[str, Any]] = (),
    cells: int | None = None,
) -> None:
    """Raise the first thing that is wrong with the options that a form shows.

    Of two options that contradict each other, the one that was changed is at fault.
    """
    taken_ports = [other.get("gateway_port") for other in other_batteries]
    errors = (
        *_about_pairs(new),
        *_about_grid_sensor(hass, new),
        *_about_curves(new),
        *_about_gateway(new, taken_ports),
        *_about_voltages(new, cells),
    )
    if mendable := [error for error in errors if error.field in shown]:
        raise min(
            (error for error in mendable if error.key == mendable[0].key),
            key=lambda e: getattr(new, e.field) == getattr(before or new, e.field),
        )


def _about_pairs(new: Settings) -> Iterator[FormError]:
    for stop, start in (("stop_mv", "start_mv"), ("plan_stop_mv", "plan_start_mv")):
        if getattr(new, stop) >= getattr(new, start):
            yield FormError("stop_not_below_start", stop)
            yield FormError("stop_not_below_start", start)
    if bool(new.max_charge_current) != bool(new.max_discharge_current):
        way = Direction.DISCHARGE if new.max_charge_current else Direction.CHARGE
        yield FormError("both_ratings", f"max_{way}_current")


def _about_grid_sensor(hass: HomeAssistant, new: Settings) -> Iterator[FormError]:
    if new.grid_power_entity:
        if is_our_own(hass, new.grid_power_entity):
            yield FormError("grid_sensor_is_battery", "grid_power_entity")
    elif new.policy in (Policy.SUN, Policy.CHARGING_OR_IDLE):
        yield FormError("policy_needs_grid_sensor", "policy")
        yield FormError("policy_needs_grid_sensor", "grid_power_entity")


def _about_curves(new: Settings) -> Iterator[FormError]:
    for quantity in QUANTITIES:
        for option in map(quantity.option, Direction):
            try:
                curve_of(quantity, getattr(new, option))
            except CurveError as err:
                yield FormError(err.flaw.value, option, err.rule)


def _about_voltages(new: Settings, cells: int | None) -> Iterator[FormError]:
    """Find the voltages for the inverter that do not fit this many cells in series."""
    found = {}
    for name, bounds in (
        ("absorption_voltage", stages.ABSORPTION_RANGE_MV),
        ("float_voltage", stages.FLOAT_RANGE_MV),
    ):
        if (volts := getattr(new, name)) is None:
            continue
        if (mv := stages.cell_mv(volts, cells, bounds)) is None:
            for_cell, for_pack = (
                "-".join(f"{each * count / 1000:.{digits}f}" for each in bounds)
                for count, digits in ((1, 2), (cells or 1, 1))
            )
            if cells:
                both = f"{for_cell} V / {for_pack}"
                yield FormError("voltage_out_of_range", name, both)
            else:
                yield FormError("voltage_of_a_cell", name, for_cell)
            return
        found[name] = mv
    if found.get("float_voltage", 0) > stages.absorption_mv(new, cells):
        yield FormError("float_over_absorption", "float_voltage")
        yield FormError("float_over_absorption", "absorption_voltage")


def _about_gateway(new: Settings, taken_ports: list[int | None]) -> Iterator[FormError]:
    try:
        host = parse_listen_address(new.gateway_host)
    except ValueError:
        yield FormError("invalid_listen_address", "gateway_host")
        return
    try:
        clients = parse_clients(new.gateway_clients or "")
    except ValueError as err:
        yield FormError("invalid_client", "gateway_clients", str(err))
        return
    if new.gateway_port and not (host.is_loopback or clients):
        yield FormError("clients_needed", "gateway_clients")
    if new.gateway_port and new.gateway_port in taken_ports:
        yield FormError("port_taken", "gateway_port")
