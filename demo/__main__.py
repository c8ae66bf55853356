"""The command line. script/demo prepares the environment and passes it on."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
import asyncio
from pathlib import Path
import shutil
import signal
import sys
import tempfile
import traceback

from aiohttp import ClientError

from .const import ROOT
from .errors import DemoError
from .ha.process import choose_port, log_in
from .scenarios import SCENARIOS
from .show import show
from .terminal import say

INTERRUPTED = 130


def _port(text: str) -> int:
    if not text.isdecimal() or int(text) > 65535:
        raise ArgumentTypeError("must be a number up to 65535")
    return int(text)


def _parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="script/demo",
        description="Run simulated batteries and a real Home Assistant.",
        epilog="Ctrl-C stops everything. A failure exits with 1, prints the end of the "
        "log and keeps its files under .demo/. An interrupted check exits with 130.",
        # script/demo must recognise --ha-version too.
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("--check", action="store_true", help="run unattended; exit 0 if all is right")
    add("--port", type=_port, help="default: 8123, or else any free port")
    add("--scenario", choices=SCENARIOS, default="tour", help="default: tour")
    add(
        "--ha-version",
        metavar="X",
        help="another Home Assistant release, or latest, which is installed in .venv-X",
    )
    return parser


async def _run(args: Namespace, directory: Path, port: int) -> int:
    scenario = SCENARIOS[args.scenario]
    task = asyncio.create_task(show(scenario, directory, port, check=args.check))

    def stop() -> None:
        # A second signal must not cut the clean-up short.
        if not task.cancelling():
            say("Stopping")
            task.cancel()

    for signum in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        asyncio.get_running_loop().add_signal_handler(signum, stop)
    await asyncio.wait([task])
    if task.cancelled():
        return INTERRUPTED if args.check else 0
    if error := task.exception():
        _report(error, directory)
        return 1
    say("Check passed")
    return 0


def _report(error: BaseException, directory: Path) -> None:
    while isinstance(error, BaseExceptionGroup):
        error = error.exceptions[0]
    log = log_in(directory)
    print(f"\nThe end of {log.path}:\n{log.tail()}\n", file=sys.stderr)
    if not isinstance(error, DemoError | ClientError):
        traceback.print_exception(error)
    print(f"Failed: {error}", file=sys.stderr)


def main() -> int:
    """Run in a fresh directory, which is kept only after a failure."""
    parser = _parser()
    args = parser.parse_args()
    try:
        port = choose_port(args.port)
    except DemoError as error:
        parser.error(str(error))
    (runs := ROOT / ".demo").mkdir(exist_ok=True)
    directory = Path(tempfile.mkdtemp(prefix="run-", dir=runs))
    status = asyncio.run(_run(args, directory, port))
    if status in (0, INTERRUPTED):
        shutil.rmtree(directory)
    return status


if __name__ == "__main__":
    sys.exit(main())
