"""The command line: one battery on a loopback port, in real time."""

from argparse import ArgumentDefaultsHelpFormatter, ArgumentParser, Namespace
import asyncio
from collections.abc import Sequence
from contextlib import suppress
from datetime import timedelta
from math import isfinite
import time

from .cell import USUAL_C, Scatter
from .curves import CURVES, OTHER_MAKES
from .firmware import MODES
from .framing import FRAMINGS
from .models import MODELS
from .plant import BYPASS, CHARGING, DISCHARGING, STANDBY
from .server import Server
from .venus import DEFAULT_IMBALANCE, DEFAULT_MAC, Venus

REPORT_EVERY_S = 1.0
MIN_CELSIUS, MAX_CELSIUS = -30, 70
MAX_PORT = 65535
MAX_SPEED = 1000
STATE_NAMES = {
    STANDBY: "standby",
    CHARGING: "charging",
    DISCHARGING: "discharging",
    BYPASS: "bypass",
}


def number(text: str) -> float:
    """Parse a finite number. The parser quotes this function's name in errors."""
    if not isfinite(value := float(text)):
        raise ValueError(text)
    return value


def _parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="python -m simulator",
        description="Serve a simulated Marstek Venus over Modbus.",
        formatter_class=ArgumentDefaultsHelpFormatter,
    )
    add = parser.add_argument
    add("--model", choices=MODELS, default="e_v3", help="which Venus")
    add("--host", default="127.0.0.1", help="a loopback address")
    add("--port", type=int, default=5020, help="0 picks a free one")
    add("--framing", choices=FRAMINGS, default="tcp", help="framing on the port")
    add("--serial", action="store_true", help="also serve RTU on a pseudo-terminal")
    add("--packs", type=int, default=1, help="more than one on A and D only")
    add(
        "--soc",
        type=number,
        nargs="+",
        default=[50.0],
        help="%% in the highest cell, or one per pack",
    )
    add(
        "--imbalance",
        type=number,
        nargs="+",
        default=[DEFAULT_IMBALANCE],
        help="%% of capacity from highest to lowest cell, or one per pack",
    )
    add("--curve", choices=CURVES | OTHER_MAKES, default="fitted", help="cell curve")
    add("--scatter", action="store_true", help="let the cells differ as real ones do")
    add(
        "--fade",
        type=number,
        default=0.0,
        help="%% of lithium that the cells have lost",
    )
    add("--celsius", type=number, default=USUAL_C, help="the cells' temperature")
    add("--leak", type=number, default=0.0, help="%% a day that the first cell loses")
    add("--sun", type=number, default=0.0, help="solar power on the AC side, W")
    add("--pv", type=number, default=0.0, help="solar power at the PV inputs, W")
    add("--house", type=number, default=0.0, help="the house's load, W")
    add("--mode", choices=MODES, default="self_consumption", help="the owner's mode")
    add("--mac", default=DEFAULT_MAC, help="the battery's identity")
    add("--seed", type=int, default=0, help="for the cells' scatter and the noise")
    add("--speed", type=number, default=1.0, help="simulated seconds per second")
    return parser


def _make_venus(args: Namespace) -> Venus:
    if not 0 <= args.port <= MAX_PORT:
        raise ValueError(f"port must be from 0 to {MAX_PORT}")
    if not 0 < args.speed <= MAX_SPEED:
        raise ValueError(f"speed must be above 0 and at most {MAX_SPEED}")
    if min(args.sun, args.pv, args.house) < 0:
        raise ValueError("sun, pv and house must not be negative")
    if args.leak < 0 or not MIN_CELSIUS <= args.celsius <= MAX_CELSIUS:
        raise ValueError(
            "leak must not be negative, and celsius must be from -30 to 70"
        )
    venus = Venus(
        args.model,
        soc=args.soc if len(args.soc) > 1 else args.soc[0],
        packs=args.packs,
        imbalance=args.imbalance if len(args.imbalance) > 1 else args.imbalance[0],
        seed=args.seed,
        mac=args.mac,
        curve=(CURVES | OTHER_MAKES)[args.curve],
        scatter=Scatter() if args.scatter else None,
        fade=args.fade,
        clock=lambda: time.monotonic() * args.speed,
    )
    for pack in venus.packs:
        pack.temperature_c = args.celsius
    leaking = venus.packs[0].cells[0]
    leaking.self_discharge_a = venus.build.model.capacity_ah * args.leak / 100 / 24
    venus.sun_w, venus.pv_w, venus.house_w = args.sun, args.pv, args.house
    venus.user_mode = args.mode
    return venus


def _situation(venus: Venus, server: Server) -> str:
    """Return what is worth a new line when it changes."""
    pack = venus.packs[venus.active_pack - 1]
    parts = (
        f"remote {venus.setpoint_w:+} W" if venus.remote else venus.user_mode,
        STATE_NAMES[venus.sync().state],
        f"pack {venus.active_pack} at {int(pack.reported_soc)} %",
        "full" if pack.full else "",
        "bleeding" if any(cell.bleeding for cell in pack.cells) else "",
        "client connected" if server.clients else "no client",
    )
    return ", ".join(filter(None, parts))


async def _serve(venus: Venus, args: Namespace) -> None:
    server = Server(venus, framing=args.framing)
    try:
        await server.start(args.host, args.port)
        print(f"Venus {args.model} on {args.host}:{server.port}, unit 1", flush=True)
        if args.serial:
            print(f"RTU on {await server.start_serial()}", flush=True)
        await _report_changes(venus, server)
    finally:
        await server.stop()


async def _report_changes(venus: Venus, server: Server) -> None:
    reported = ""
    while True:
        if (situation := _situation(venus, server)) != reported:
            reported = situation
            pack = venus.packs[venus.active_pack - 1]
            print(
                f"{timedelta(seconds=int(venus.time))} {situation}; "
                f"{venus.ac_w:+.0f} W, cells {pack.min_mv:.0f}-{pack.max_mv:.0f} mV",
                flush=True,
            )
        await asyncio.sleep(REPORT_EVERY_S)


def main(argv: Sequence[str] | None = None) -> None:
    """Run until interrupted."""
    parser = _parser()
    args = parser.parse_args(argv)
    try:
        with suppress(KeyboardInterrupt):
            asyncio.run(_serve(_make_venus(args), args))
    except ValueError as error:
        parser.error(str(error))
    except OSError as error:
        parser.exit(1, f"cannot serve on {args.host}:{args.port}: {error.strerror}\n")
