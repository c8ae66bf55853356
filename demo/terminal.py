"""The running commentary."""

import time

_STARTED = time.monotonic()


def say(text: str) -> None:
    """Print a line, with the real time since the start."""
    minutes, seconds = divmod(int(time.monotonic() - _STARTED), 60)
    print(f"{minutes:2}:{seconds:02}  {text}", flush=True)
