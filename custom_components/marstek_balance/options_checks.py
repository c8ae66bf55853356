"""What is wrong with a set of options, if anything."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from ipaddress import ip_address
from typing import Any

from .care.curve import CurveError
from .care.derating import QUANTITIES, Way, curve_of
from .care.settings import Policy
from .const import (
    CONF_GATEWAY_CLIENTS,
    CONF_GATEWAY_HOST,
    CONF_GATEWAY_PORT,
    CONF_GRID_POWER_ENTITY,
)
from .gateway.access import parse_clients

type Options = Mapping[str, Any]


@dataclass(frozen=True, slots=True)
class Objection:
    """An error's translation key, its field, and the owner's text that is at fault."""

    error: str
    field: str = "base"
    text: str = ""


def objection(options: Options, other_batteries: Iterable[Options]) -> Objection | None:
    """Return the first thing that is wrong."""
    if any(options[f"{of}stop_mv"] >= options[f"{of}start_mv"] for of in ("", "plan_")):
        return Objection("stop_not_below_start")
    needs_grid = options["policy"] in (Policy.SUN, Policy.CHARGING_OR_IDLE)
    if needs_grid and not options.get(CONF_GRID_POWER_ENTITY):
        return Objection("policy_needs_grid_sensor")
    return _to_curves(options) or _to_gateway(options, other_batteries)


def _to_curves(options: Options) -> Objection | None:
    for quantity in QUANTITIES:
        for option in map(quantity.option, Way):
            try:
                curve_of(quantity, options[option])
            except CurveError as err:
                return Objection(err.flaw.value, option, err.rule)
    return None


def _to_gateway(options: Options, others: Iterable[Options]) -> Objection | None:
    try:
        host = ip_address(options[CONF_GATEWAY_HOST])
    except ValueError:
        return Objection("invalid_listen_address", CONF_GATEWAY_HOST)
    try:
        clients = parse_clients(options.get(CONF_GATEWAY_CLIENTS, ""))
    except ValueError as err:
        return Objection("invalid_client", CONF_GATEWAY_CLIENTS, str(err))
    if not (port := options.get(CONF_GATEWAY_PORT)):
        return None
    if not (host.is_loopback or clients):
        return Objection("clients_needed", CONF_GATEWAY_CLIENTS)
    if any(other.get(CONF_GATEWAY_PORT) == port for other in others):
        return Objection("port_taken", CONF_GATEWAY_PORT)
    return None
