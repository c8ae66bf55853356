"""Starting and stopping Home Assistant."""

import asyncio
from asyncio.subprocess import PIPE, STDOUT, Process
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
import socket
import sys

from ..const import HOST, ROOT
from ..errors import DemoError
from .config import write_config
from .log import Log

USUAL_PORT = 8123
STOP_LIMIT_S = 30


@dataclass(frozen=True)
class Instance:
    """A Home Assistant that has been started, and may not answer yet."""

    url: str
    directory: Path
    process: Process

    def raise_if_down(self) -> None:
        """Fail if there is no point in waiting for it."""
        if (code := self.process.returncode) is not None:
            raise DemoError(f"Home Assistant exited with status {code}")
        if "Activating recovery mode" in log_in(self.directory).text():
            raise DemoError("Home Assistant could not start")


def log_in(directory: Path) -> Log:
    """Return the log of the instance in this directory."""
    return Log(directory / "output.log")


def choose_port(wanted: int | None = None) -> int:
    """Return the wanted port, or else the usual one, or else any that is free."""
    for port in (USUAL_PORT, 0) if wanted is None else (wanted,):
        with suppress(OSError), socket.create_server((HOST, port)) as trial:
            return int(trial.getsockname()[1])
    raise DemoError(f"cannot listen on {HOST}:{port}")


@asynccontextmanager
async def run_home_assistant(directory: Path, port: int) -> AsyncIterator[Instance]:
    """Run this environment's Home Assistant in a directory, which it may have used."""
    if not (directory / "configuration.yaml").exists():
        write_config(directory, port)
    with log_in(directory).path.open("ab") as output:
        process = await asyncio.create_subprocess_exec(
            *(sys.executable, "-m", f"{__package__}.launcher"),
            *("--config", directory, "--skip-pip", "--log-no-color"),
            cwd=ROOT,
            stdin=PIPE,
            stdout=output,
            stderr=STDOUT,
            # Ctrl-C is for the parent, which stops things in the right order.
            start_new_session=True,
        )
    try:
        yield Instance(f"http://{HOST}:{port}", directory, process)
    finally:
        await _stop(process)


async def _stop(process: Process) -> None:
    with suppress(ProcessLookupError):
        process.terminate()
    try:
        await asyncio.wait_for(process.wait(), STOP_LIMIT_S)
    except TimeoutError:
        process.kill()
        await process.wait()
        raise DemoError("Home Assistant did not stop, and was killed") from None
