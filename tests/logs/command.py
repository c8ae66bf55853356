"""Running the command in this process."""

from contextlib import redirect_stderr, redirect_stdout
from functools import cache
import io
import json

from custom_components.marstek_balance.lib.logs.command import main

from .forms import FOLDER


def run(*arguments):
    """Return the exit code, and all that was printed."""
    printed = io.StringIO()
    with redirect_stdout(printed), redirect_stderr(printed):
        code = main(["analyze", "--language", "en", *map(str, arguments)])
    return code, printed.getvalue()


def answer(*arguments, capacity_ah=100):
    rating = ("--capacity-ah", capacity_ah) if capacity_ah else ()
    code, printed = run("--json", *rating, *arguments)
    assert code == 0, printed
    return json.loads(printed)


def refusal(*arguments):
    code, printed = run(*arguments)
    assert code == 2, printed
    return printed


def figures(found):
    """Return the values and the bounds of an answer's two figures."""
    return [*found["imbalance"].values(), *found["state_of_health"].values()]


@cache
def clean_answer():
    return answer(FOLDER / "plain.csv")
