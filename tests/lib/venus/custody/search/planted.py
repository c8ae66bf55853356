"""Faults that are planted in the source, to see that the search can find them."""

from contextlib import contextmanager
from importlib import import_module
from inspect import getsource
from pathlib import Path
from types import CodeType
from typing import NamedTuple

PACKAGE = "custom_components.marstek_balance.lib.venus"


class Fault(NamedTuple):
    function: str
    right: str
    wrong: str
    story: str
    depth: int
    breach: str


FAULTS = {
    "a_wish_outlasts_its_end": Fault(
        "custody.step:step",
        "_release(hold, sight, now)",
        "_set(hold, 95, now)",
        "g3",
        0,
        "rule 1",
    ),
    "no_note_first": Fault(
        "custody.manager:CustodyManager._make",
        "move.borrows or move.writes != (STOP,)",
        "False",
        "g3",
        0,
        "rule 2",
    ),
    "a_full_disk_stops_nothing": Fault(
        "custody.manager:CustodyManager._make",
        "move.borrows and not self._on_disk",
        "False",
        "g3",
        1,
        "rule 2",
    ),
    "no_watch": Fault(
        "custody.step:_wait_out", ">= WATCH_S", ">= 0", "g3", 1, "rule 3"
    ),
    "a_notice_is_not_kept": Fault(
        "custody.manager:CustodyManager._reconcile_settings",
        "debts.notice and self._told_at is None",
        "False",
        "g2_forgetful",
        1,
        "rule 5",
    ),
    "a_notice_is_dropped_before_it_is_saved": Fault(
        "custody.manager:CustodyManager._reconcile_settings",
        ">= NOTICE_KEPT_S",
        ">= 10",
        "g2_forgetful",
        1,
        "rule 3",
    ),
    "a_leftover_is_never_ours": Fault(
        "custody.step:_take",
        "hold.traces.found(sight)",
        "hold.traces",
        "g3",
        1,
        "rule 3",
    ),
    "the_target_is_not_watched": Fault(
        "custody.target:Target._restore",
        "attempts.settled(now)",
        "attempts.right",
        "g2",
        1,
        "rule 2",
    ),
    "a_charge_that_stays_is_enabled": Fault(
        "custody.step:_take",
        "sight.would_charge and wish_w < max(left_w, 1)",
        "False",
        "g2",
        1,
        "rule 4",
    ),
    "the_watch_never_ends": Fault(
        "custody.step:_wait_out", ">= WATCH_S", "< 0", "g3", 0, "rule 5"
    ),
    "the_mode_is_written_early": Fault(
        "custody.step:_release", ">= QUICK_ATTEMPTS", ">= 1", "g3", 1, "rule 6"
    ),
    "every_setpoint_is_ours": Fault(
        "custody.hold:Hold.is_ours", "noted or", "True or", "g3", 1, "rule 7"
    ),
    "a_new_mode_is_a_drop": Fault(
        "custody.step:_came_free",
        "if hold.differs(sight)",
        "if False",
        "g3",
        1,
        "rule 7",
    ),
    "one_pass_is_a_look": Fault(
        "control_registers:ControlAccess._read_holder",
        "remote and changed",
        "remote and False",
        "g3",
        1,
        "rule 7",
    ),
    "one_miss_ends_the_work": Fault(
        "custody.patience:Patience.missed", "> RETRIES\n", "> 0\n", "g3", 1, "rule 8"
    ),
    "one_reply_decides": Fault(
        "reader:Reader._fetch", "if agree or", "if True or", "g3", 2, "rule"
    ),
    "a_value_lapses_unseen": Fault(
        "custody.traces:Traces.seen",
        "{ENABLE, *sight.values} &",
        "{ENABLE} &",
        "g3",
        2,
        "rule 3",
    ),
    "the_direction_is_not_made_sure_of": Fault(
        "control_registers:ControlAccess.look",
        "rule_out_charge and",
        "False and",
        "g2",
        2,
        "rule 4",
    ),
}


def _codes(code):
    yield code
    for each in code.co_consts:
        if isinstance(each, CodeType):
            yield from _codes(each)


@contextmanager
def planted(fault):
    """Give one function the code that a change in its source compiles to."""
    module_name, name = fault.function.split(":")
    function = module = import_module(f"{PACKAGE}.{module_name}")
    for part in name.split("."):
        function = getattr(function, part)
    source = Path(module.__file__).read_text()
    changed = compile(source.replace(fault.right, fault.wrong), module.__file__, "exec")
    (code,) = (each for each in _codes(changed) if each.co_qualname == name)
    assert fault.right in getsource(function), "the source has changed"
    function.__code__, before = code, function.__code__
    try:
        yield
    finally:
        function.__code__ = before
