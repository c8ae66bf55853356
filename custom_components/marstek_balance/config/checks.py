"""The checks of the options that go beyond a field's own bounds."""

from collections.abc import Iterable, Mapping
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
    other_batteries: Iterable[Mapping[str, Any]] = (),
) -> None:
    """Raise the first thing that is wrong."""
    if new.grid_power_entity and is_our_own(hass, new.grid_power_entity):
        raise FormError("grid_sensor_is_battery", "grid_power_entity")
    if new.stop_mv >= new.start_mv or new.plan_stop_mv >= new.plan_start_mv:
        raise FormError("stop_not_below_start")
    if bool(new.max_charge_current) != bool(new.max_discharge_current):
        raise FormError("both_ratings")
    needs_grid = new.policy in (Policy.SUN, Policy.CHARGING_OR_IDLE)
    if needs_grid and not new.grid_power_entity:
        raise FormError("policy_needs_grid_sensor")
    for quantity in QUANTITIES:
        for option in map(quantity.option, Direction):
            try:
                curve_of(quantity, getattr(new, option))
            except CurveError as err:
                raise FormError(err.flaw.value, option, err.rule) from err
    _check_gateway(new, [other.get("gateway_port") for other in other_batteries])


def check_voltages(new: Settings, cells: int | None) -> None:
    """Raise if a voltage for the inverter does not fit this many cells in series."""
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
            if not cells:
                raise FormError("voltage_of_a_cell", name, for_cell)
            both = f"{for_cell} V / {for_pack}"
            raise FormError("voltage_out_of_range", name, both)
        found[name] = mv
    if found.get("float_voltage", 0) > stages.absorption_mv(new, cells):
        raise FormError("float_over_absorption", "float_voltage")


def _check_gateway(new: Settings, taken_ports: list[int | None]) -> None:
    try:
        host = parse_listen_address(new.gateway_host)
    except ValueError as err:
        raise FormError("invalid_listen_address", "gateway_host") from err
    try:
        clients = parse_clients(new.gateway_clients or "")
    except ValueError as err:
        raise FormError("invalid_client", "gateway_clients", str(err)) from err
    if new.gateway_port and not (host.is_loopback or clients):
        raise FormError("clients_needed", "gateway_clients")
    if new.gateway_port and new.gateway_port in taken_ports:
        raise FormError("port_taken", "gateway_port")
