"""The command line. docs/command.md describes it."""

import argparse
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import fields
import io
import json
import logging
import os
from pathlib import Path
import shutil
import sys
import textwrap

from ..dealer.page import report_page
from ..gate.setup import MOST_CELLS
from ..gate.values import AMPERES, LEAST_CELLS, WATTS
from ..reasons import Reason
from ..words.briefing import Briefing
from ..words.texts import LANGUAGES, Texts
from .answer import Answer, analyze
from .errors import LogError, quoted
from .numbers import Numbers
from .options import Options
from .output import as_json, as_lines

_CANNOT_USE, _INTERRUPTED = 2, 130
_LEAST_AH, _MOST_AH, _WIDEST = 1, 100_000, 100
_SIGNS = {"charge-positive": 1, "discharge-positive": -1}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit code."""
    told = _parser().parse_args(arguments)
    texts = Texts(told.language)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    # An estimate that fails is left out, and its traceback is for the developers.
    logging.getLogger(__name__.partition(".")[0]).addHandler(logging.NullHandler())
    try:
        answer = analyze(told.files, _options(told))
        if told.report:
            _write_report(told.report, told.files, answer, texts)
    except LogError as err:
        print(_message(err, texts), file=sys.stderr)
        return _CANNOT_USE
    except KeyboardInterrupt:
        return _INTERRUPTED
    with suppress(BrokenPipeError):
        print(json.dumps(as_json(answer, texts)) if told.json else _text(answer, texts))
    return 0


def _text(answer: Answer, texts: Texts) -> str:
    width = min(shutil.get_terminal_size().columns, _WIDEST)
    lines = list(as_lines(answer, texts))
    if not sys.stdout.isatty():
        return "\n".join(lines)
    return "\n".join(
        textwrap.fill(line, width, subsequent_indent="    " * line.startswith(" "))
        for line in lines
    )


def _message(err: LogError, texts: Texts) -> str:
    values = {
        key: texts.reason(value) if isinstance(value, Reason) else value
        for key, value in err.values.items()
    }
    message = texts.text(f"log_error_{err.key}", **values)
    return f"{quoted(err.file)}: {message}" if err.file else message


def _write_report(path: Path, logs: list[Path], answer: Answer, texts: Texts) -> None:
    page = report_page(Briefing(report=answer.report, texts=texts), answer.identity)
    try:
        if path.exists() and any(map(path.samefile, logs)):
            raise LogError("report_is_log")
        path.write_text(page, encoding="utf-8", errors="replace")
    except OSError as err:
        raise LogError("report_unwritable", cause=err.strerror) from err


def _options(told: argparse.Namespace) -> Options:
    values = {each.name: getattr(told, each.name, None) for each in fields(Options)}
    values["sign"] = _SIGNS.get(told.current_sign)
    values["day_first"] = told.date_order and told.date_order == "day-first"
    values["decimal_mark"] = {"point": ".", "comma": ","}.get(told.decimal)
    return Options(**values)


def _amp_hours(text: str) -> float:
    numbers = Numbers(".")
    value = numbers[text]
    if numbers.unit not in (None, "ah") or not _LEAST_AH <= value <= _MOST_AH:
        raise argparse.ArgumentTypeError(
            f"give it in Ah, from {_LEAST_AH} to {_MOST_AH}"
        )
    return value


def _system_language() -> str:
    names = ("LC_ALL", "LC_MESSAGES", "LANG")
    return Texts(next(filter(None, map(os.environ.get, names)), "en")[:2]).code


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("marstek-balance")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    about = "Say whether an LFP battery is all right, from a log of its cell voltages."
    command = commands.add_parser("analyze", help=about, description=about)
    add = command.add_argument
    add("files", metavar="FILE", type=Path, nargs="+", help="one battery's log")
    add("--capacity-ah", metavar="AH", type=_amp_hours, help="its rated capacity")
    add("--json", action="store_true", help="print one JSON object")
    add("--report", metavar="FILE.html", type=Path, help="write the dealer's report")
    add("--language", choices=LANGUAGES, type=str.lower, default=_system_language())
    hint = (
        "A column goes by its name or a pattern such as 'cell*'. Commas part several."
    )
    add = command.add_argument_group("to correct how a file is read", hint).add_argument
    add("--time", metavar="COLUMN", help="the time, or the date and the time")
    add("--cells", metavar="COLUMNS", help="every cell, or the highest and the lowest")
    add("--current", metavar="COLUMN", help="the current, or the power")
    add("--soc", metavar="COLUMN", help="the state of charge, or none")
    add("--temperature", metavar="COLUMNS", help="the cells' probes, or none")
    add("--current-unit", type=str.lower, choices=[*AMPERES, *WATTS])
    add("--current-sign", choices=list(_SIGNS))
    add(
        "--time-unit", choices=("ms", "s", "min", "h"), help="of times that are numbers"
    )
    add("--date-order", choices=("day-first", "month-first"))
    add("--decimal", choices=("point", "comma"))
    series = range(LEAST_CELLS, MOST_CELLS + 1)
    add("--cells-in-series", metavar="N", type=int, choices=series, help="of one pack")
    return parser
