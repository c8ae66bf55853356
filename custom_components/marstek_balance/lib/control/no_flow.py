"""A commanded power that does not flow: for how long, and why.

A refusal alone never means a full battery, since an inverter can idle for a quarter
of an hour. Some BMSs show no lock-out, and a Venus A or D hides its stored limits
after a restart.
"""

from enum import StrEnum

from ..battery.snapshot import Pack
from ..reasons import Reason
from ..recipe import NO_POWER_W
from ..timing import Steady, steady
from .inputs import Inputs

# The BMS shows no more than this before it has ended a charge itself.
SOC_BEFORE_CUT_OFF = 99
NEARLY_FULL_SOC = 95


class Cause(StrEnum):
    """What lies behind a refusal, as far as the battery shows it."""

    BMS = "bms"
    INVERTER = "inverter"
    # The inverter, or a stored limit that this battery does not show.
    HIDDEN_CAP = "hidden_cap"
    DISCHARGE = "discharge"


def time_no_flow(before: Steady[bool] | None, inputs: Inputs) -> Steady[bool] | None:
    """Return since when the commanded power has not flowed, and if it is a charge."""
    of_charge = inputs.snapshot.charge_refused
    refused = of_charge or inputs.discharge_refused
    return steady(before, of_charge, inputs.now) if refused else None


def soc_shows_cut_off(pack: Pack) -> bool:
    """Return whether the SOC is one that the BMS sets only as it ends a charge."""
    return (pack.soc or 0) > SOC_BEFORE_CUT_OFF


def locked_out(pack: Pack, inputs: Inputs) -> bool:
    """Return whether the BMS shows that it is the one that refuses a charge."""
    return inputs.snapshot.is_cut_off(pack) or soc_shows_cut_off(pack)


def why_no_charge(inputs: Inputs) -> Reason:
    """Return the reason to give for a refused charge."""
    capped = inputs.snapshot.charge_capped
    return Reason.CHARGE_CAPPED if capped else Reason.CHARGE_REFUSED


def why_no_discharge(inputs: Inputs) -> Reason:
    """Return the reason to give for a refused discharge."""
    cap_w = inputs.snapshot.discharge_cap_w
    capped = cap_w is not None and cap_w < NO_POWER_W
    return Reason.DISCHARGE_CAPPED if capped else Reason.DISCHARGE_REFUSED


def cause_of(inputs: Inputs) -> Cause:
    """Return what the battery shows of the present refusal's cause."""
    snapshot = inputs.snapshot
    if not snapshot.charge_refused:
        return Cause.DISCHARGE
    if snapshot.active and snapshot.is_cut_off(snapshot.active):
        return Cause.BMS
    return Cause.HIDDEN_CAP if snapshot.charge_cap_w is None else Cause.INVERTER
