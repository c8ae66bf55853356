"""Reading what Home Assistant printed."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
import re

from ..const import DOMAIN

_RECORD_START = re.compile(r"^(?=\d{4}-\d\d-\d\d \d\d:)", re.MULTILINE)
_TROUBLE = re.compile(r"WARNING|ERROR|CRITICAL|Warning:|[Dd]eprecat|blocking call")
_STOCK_NOTICE = f"We found a custom integration {DOMAIN} which has not been tested"


@dataclass(frozen=True)
class Log:
    """The output of one run."""

    path: Path

    def text(self) -> str:
        """Return all of it."""
        return self.path.read_text(errors="replace") if self.path.exists() else ""

    def tail(self, lines: int = 60) -> str:
        """Return the last lines."""
        return "\n".join(self.text().splitlines()[-lines:])

    def complaints(self, unreachable: Iterable[str] = ()) -> list[str]:
        """Return the bad records that name the integration, if only in a traceback.

        The batteries that are meant to be unreachable may be called that.
        """
        expected = [_STOCK_NOTICE, *(f"{name} is unreachable" for name in unreachable)]
        return [
            record.rstrip()
            for record in _RECORD_START.split(self.text())
            if DOMAIN in record
            and _TROUBLE.search(record)
            and not any(each in record for each in expected)
        ]
