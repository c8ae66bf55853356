"""Stored limits by which a client blocks a direction. They outlive their client."""

import asyncio
from collections.abc import Callable, Mapping
from dataclasses import replace

from ...battery.snapshot import Snapshot
from ...recipe import NO_POWER_W
from ..commands import Writable
from .controls import BLOCKING, RETURN_WITHIN_S, SILENT_S, Block

# A poll that was under way during the write still shows the limit from before.
_SHOWS_WITHIN_S = 30


class Blocks:
    """Follows each block until the battery no longer has it, gateway or not."""

    def __init__(
        self,
        stored: Mapping[int, Block],
        on_change: Callable[[Mapping[int, Block]], None],
    ) -> None:
        self._blocks = stored
        self._on_change = on_change
        self._now = asyncio.get_running_loop().time
        self._expected_by = dict.fromkeys(stored, self._now() + RETURN_WITHIN_S)
        self._shows_from = dict.fromkeys(stored, self._now())

    def note_write(self, client: str, register: int, value: int) -> None:
        """Take in a setting that a client has stored."""
        if register not in BLOCKING:
            return
        self._shows_from[register] = self._now() + _SHOWS_WITHIN_S
        self._expected_by[register] = self._now() + SILENT_S
        self._set(register, Block(client) if value <= NO_POWER_W else None)

    def heard_from(self, client: str) -> None:
        """Note a live client. One that is back may have forgotten its block."""
        for register, block in self._blocks.items():
            if block.client == client:
                self._expected_by[register] = self._now() + SILENT_S

    def follow(self, snapshot: Snapshot) -> None:
        """Take in a poll."""
        for register, block in self._blocks.items():
            charge = register == Writable.CHARGE_CAP
            shown_w = snapshot.charge_cap_w if charge else snapshot.discharge_cap_w
            fresh = snapshot.at >= self._shows_from[register]
            if fresh and (shown_w or 0) > NO_POWER_W:
                self._set(register, None)
            elif snapshot.at >= self._expected_by[register]:
                self._set(register, replace(block, abandoned=True))

    def _set(self, register: int, block: Block | None) -> None:
        if block != self._blocks.get(register):
            blocks = {**self._blocks, int(register): block}
            self._blocks = {each: found for each, found in blocks.items() if found}
            self._on_change(self._blocks)
