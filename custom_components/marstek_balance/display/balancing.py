"""Balancing in words: what it costs and brings, and how it is done on this battery."""

from ..lib.control.balance.forecast import Mode
from ..lib.control.charger.by_hand import holding_v
from ..lib.health.checkup import Balancer
from ..lib.health.verdict import Verdict
from .view import View


def what_to_do(view: View, pack: int, found: str) -> str:
    """Return the advice on a pack that is out of balance."""
    report, text = view.report, view.texts.text
    if report.balancer(pack) is Balancer.NO_GAIN:
        return text("advice_no_gain", found=found, hours=_measured_hours(view, pack))
    if view.awaits_discharge:
        return text("advice_needs_check", found=found)
    if mode := view.mode:
        words = [text("advice_keep_balancing", found=found), _rest(view, pack, mode)]
    elif view.model.controllable:
        words = [text("advice_balance", found=found), *_choice(view, pack)]
    else:
        words = [text("advice_balance", found=found), *_watched(view, pack)]
    return " ".join(words)


def prospect(view: View, mode: Mode = Mode.RUN) -> str:
    """Return what the owner should know before a run."""
    report, text = view.report, view.texts.text
    verdicts = {finding.verdict for finding in report.findings.values()}
    if report.checkup.fruitless:
        return text("run_was_fruitless")
    if verdicts == {Verdict.BALANCED}:
        return text("run_nothing_to_gain")
    if Verdict.OUT_OF_BALANCE not in verdicts:
        suspect = Verdict.CELL_SUSPECT in verdicts
        return text("run_mends_no_cell" if suspect else "run_gain_unknown")
    if not view.model.controllable:
        mode = Mode.SURPLUS
    words = _cost(view, report.assessment.pack, mode)
    if mode is Mode.RUN and not view.forecast.repays:
        return f"{words} {text('does_not_repay')}"
    return words


def _choice(view: View, pack: int) -> list[str]:
    """Return a run's cost, and which way of balancing follows from it."""
    text, job = view.texts.text, view.forecast
    cost = _cost(view, pack, Mode.RUN)
    if pack not in job.pack_hours:
        return [cost]
    if job.repays:
        return [cost, text("choose_run")]
    days = view.texts.days(job.days(Mode.SURPLUS))
    words = [cost, text("does_not_repay"), text("choose_surplus", days=days)]
    return words if view.settings.grid_power_entity else [*words, text("needs_meter")]


def _watched(view: View, pack: int) -> list[str]:
    report, texts = view.report, view.texts
    if view.unconnected_venus:
        return [texts.text("connect_venus")]
    hours = view.settings.hours_per_day
    if view.can_balance:
        words = [texts.text("choose_stage", hours=hours)]
    else:
        words = [texts.text("balance_by_hand", hours=hours)]
        if volts := holding_v(report.readings.latest.get(pack), view.model):
            words.append(texts.text("begin_at", volts=texts.number(volts)))
    words.append(_cost(view, pack, Mode.SURPLUS))
    if report.balancer(pack) is Balancer.CATCHES_UP:
        words.append(texts.text("catches_up"))
    return words


def _rest(view: View, pack: int, mode: Mode) -> str:
    report, texts = view.report, view.texts
    expected = round(report.expected_imbalance(pack) or 0, 1)
    cost = _cost(view, pack, mode)
    if expected == report.finding(pack).imbalance.percent:
        return cost
    return f"{texts.text('expected_now', percent=texts.number(expected))} {cost}"


def _cost(view: View, pack: int, mode: Mode) -> str:
    """Return the days, the grid energy and the gain, and what they rest on."""
    texts, job = view.texts, view.forecast
    if pack not in job.pack_hours:
        return texts.text("no_gain_so_far", hours=_measured_hours(view, pack))
    measured = view.report.ledger(pack).measured_bleed_ma(view.settings)
    ma = round(view.report.bleed_ma(pack).value)
    words = texts.text(
        "cost_in_surplus" if mode is Mode.SURPLUS else "cost_of_run",
        rate=texts.text("rate_measured" if measured else "rate_assumed", ma=ma),
        days=texts.days(job.days(mode)),
        grid=texts.number(job.grid_kwh(mode), int(job.grid_kwh(mode) < 10)),
    )
    if job.gain_kwh is None:
        return words
    gain = texts.text("gain", energy=texts.number(job.gain_kwh))
    return f"{words} {gain if job.gain_kwh else texts.text('no_gain')}"


def _measured_hours(view: View, pack: int) -> int:
    return round(sum(each.hours for each in view.report.ledger(pack).bleed.stretches))
