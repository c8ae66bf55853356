"""The command line. script/replay prepares the environment and passes it on."""

from argparse import ArgumentParser
from pathlib import Path
import sys

from .player import Player
from .report import RecordingError, read_recording


def main(arguments: list[str]) -> int:
    """Print the replay of a file."""
    parser = ArgumentParser(
        prog="script/replay", description="Replay a diagnostics file."
    )
    parser.add_argument("file", type=Path, help="as downloaded from Home Assistant")
    path: Path = parser.parse_args(arguments).file
    try:
        report = read_recording(path.read_bytes())
    except (OSError, RecordingError) as err:
        print(f"{path} cannot be replayed: {err}", file=sys.stderr)
        return 1
    for line in Player(report).lines():
        print(line)
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
