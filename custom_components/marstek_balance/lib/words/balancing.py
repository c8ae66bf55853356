"""Balancing in words: what it costs and brings, and how it is done on this battery."""

from ..control.balance.forecast import Mode
from ..control.charger.by_hand import holding_v
from ..health.checkup import Balancer
from ..health.verdict import Verdict
from .briefing import Briefing


def what_to_do(about: Briefing, pack: int, found: str) -> str:
    """Return the advice on a pack that is out of balance."""
    report, text = about.report, about.texts.text
    if report.balancer(pack) is Balancer.NO_GAIN:
        stopped = [text("no_more_automatic")] * about.model.controllable
        hours = _measured_hours(about, pack)
        return " ".join([text("advice_no_gain", found=found, hours=hours), *stopped])
    if about.awaits_discharge or (report.checkup.needs_discharge and not about.run):
        return text("advice_needs_check", found=found)
    if mode := about.mode:
        words = [text("advice_keep_balancing", found=found), _rest(about, pack, mode)]
    elif about.model.controllable:
        words = [text("advice_balance", found=found), *_choice(about, pack)]
    else:
        words = [text("advice_balance", found=found), *_watched(about, pack)]
    return " ".join(words)


def prospect(about: Briefing, mode: Mode = Mode.RUN) -> str:
    """Return what the owner should know before a run."""
    report, text = about.report, about.texts.text
    verdicts = {finding.verdict for finding in report.findings.values()}
    costly = [
        n for n in report.packs if report.checkup.verdict(n) is Verdict.OUT_OF_BALANCE
    ]
    gaining = [pack for pack in costly if pack not in report.checkup.fruitless]
    if costly and not gaining:
        return text("run_was_fruitless")
    if verdicts == {Verdict.BALANCED}:
        return text("run_nothing_to_gain")
    if not costly or report.checkup.needs_discharge:
        suspect = Verdict.CELL_SUSPECT in verdicts
        return text("run_mends_no_cell" if suspect else "run_gain_unknown")
    if not about.model.controllable:
        mode = Mode.SURPLUS
    words = _cost(about, gaining[0], mode)
    if mode is Mode.RUN and about.forecast.repays is False:
        return f"{words} {text('does_not_repay')}"
    return words


def _choice(about: Briefing, pack: int) -> list[str]:
    """Return a run's cost, and which way of balancing follows from it."""
    text, job = about.texts.text, about.forecast
    cost = _cost(about, pack, Mode.RUN)
    if pack not in job.pack_hours:
        return [cost]
    if job.repays:
        return [cost, text("choose_run")]
    days = about.texts.days(job.days(Mode.SURPLUS))
    loss = [text("does_not_repay")] * (job.repays is False)
    words = [cost, *loss, text("choose_surplus", days=days)]
    return words if about.settings.grid_power_entity else [*words, text("needs_meter")]


def _watched(about: Briefing, pack: int) -> list[str]:
    report, texts = about.report, about.texts
    if about.unconnected_venus:
        return [texts.text("connect_venus")]
    hours = about.forecast.hours_per_day
    if about.can_balance:
        words = [texts.text("choose_stage", hours=hours)]
    else:
        words = [texts.text("balance_by_hand", hours=hours)]
        if volts := holding_v(report.readings.latest.get(pack), about.model):
            words.append(texts.text("begin_at", volts=texts.number(volts)))
    words.append(_cost(about, pack, Mode.SURPLUS))
    if report.balancer(pack) is Balancer.CATCHES_UP:
        words.append(texts.text("catches_up"))
    return words


def _rest(about: Briefing, pack: int, mode: Mode) -> str:
    report, texts = about.report, about.texts
    expected = round(report.expected_imbalance(pack) or 0, 1)
    cost = _cost(about, pack, mode)
    if expected == report.finding(pack).imbalance.percent:
        return cost
    return f"{texts.text('expected_now', percent=texts.number(expected))} {cost}"


def _cost(about: Briefing, pack: int, mode: Mode) -> str:
    """Return the days, the grid energy and the gain, and what they rest on."""
    texts, job = about.texts, about.forecast
    if pack not in job.pack_hours:
        return texts.text("no_gain_so_far", hours=_measured_hours(about, pack))
    measured = about.report.ledger(pack).bleed.stretches
    ma = round(about.report.bleed_ma(pack).value)
    kwh = job.grid_kwh(mode)
    key = "cost_not_known" if kwh is None else "cost_of_run"
    words = texts.text(
        "cost_in_surplus" if mode is Mode.SURPLUS else key,
        rate=texts.text("rate_measured" if measured else "rate_assumed", ma=ma),
        days=texts.days(job.days(mode)),
        grid=texts.number(kwh or 0),
    )
    if job.gain_kwh is None:
        return words
    gain = texts.text("gain", energy=texts.number(job.gain_kwh))
    return f"{words} {gain if job.gain_kwh else texts.text('no_gain')}"


def _measured_hours(about: Briefing, pack: int) -> int:
    return round(sum(each.hours for each in about.report.ledger(pack).bleed.stretches))
