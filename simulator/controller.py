"""The controller: work modes, remote control and the writable registers."""

from collections.abc import Callable, Container
from functools import partial

from .errors import ILLEGAL_ADDRESS, ILLEGAL_VALUE, RefusedError
from .faults import Faults
from .firmware import MODES, Build, Mode
from .limits import PowerLimit
from .stats import Stats
from .timeline import Timeline

GRID_RESTRICTION = 41010
UNIT_ID = 41100
BACKUP_OFF = 41200
REMOTE = 42000
DIRECTION = 42010
TARGET_SOC = 42011
CHARGE_W = 42020
DISCHARGE_W = 42021
WORK_MODE = 43000
SCHEDULE = range(43100, 43130)
CHARGE_CUTOFF = 44000
DISCHARGE_CUTOFF = 44001
MAX_CHARGE_W = 44002
MAX_DISCHARGE_W = 44003
GRID_STANDARD = 44100

REMOTE_ON = 0x55AA
REMOTE_OFF = 0x55BB
STOP, CHARGE, DISCHARGE = range(3)
VOLATILE = (DIRECTION, TARGET_SOC, CHARGE_W, DISCHARGE_W)
NO_CHARGE_CUTOFF = 1000
RESTRICTED_W = 800
ANY_WORD = range(0x10000)
WATTS = range(2501)


def _accepted_values(build: Build) -> dict[int, Container[int]]:
    accepted: dict[int, Container[int]] = {
        UNIT_ID: range(1, 256),
        BACKUP_OFF: (0, 1),
        REMOTE: (REMOTE_ON, REMOTE_OFF),
        DIRECTION: (STOP, CHARGE, DISCHARGE),
        TARGET_SOC: range(13 if build.model.g3 else 11, 101),
        CHARGE_W: WATTS,
        DISCHARGE_W: WATTS,
        WORK_MODE: range(len(MODES)),
        MAX_CHARGE_W: WATTS,
        MAX_DISCHARGE_W: range(build.model.max_power_w + 1),
        **dict.fromkeys(SCHEDULE, ANY_WORD),
    }
    if not build.model.g3:
        accepted[GRID_RESTRICTION] = (0, 1)
        accepted[CHARGE_CUTOFF] = range(800, 1001)
        accepted[DISCHARGE_CUTOFF] = range(120, 301)
        accepted[GRID_STANDARD] = ANY_WORD
    return accepted


class Controller:
    """Decides which AC power the inverter is asked for."""

    def __init__(
        self, build: Build, faults: Faults, stats: Stats, timeline: Timeline
    ) -> None:
        self.user_mode: Mode = "self_consumption"
        self.remote = False
        self.manual_w = 0.0
        self.accepted = _accepted_values(build)
        self._build = build
        self._faults = faults
        self._stats = stats
        self._timeline = timeline
        self._remote_since = self._written_at = 0.0
        # Which way a run to the target SOC goes; 0 when there is none.
        self._run_direction = 0
        self._limits = {
            MAX_CHARGE_W: PowerLimit(build, timeline),
            MAX_DISCHARGE_W: PowerLimit(build, timeline),
        }
        self._words = {
            UNIT_ID: 1,
            BACKUP_OFF: 1,
            CHARGE_CUTOFF: NO_CHARGE_CUTOFF,
            DISCHARGE_CUTOFF: round(build.firmware.reserve_soc * 10),
        }

    @property
    def backup_enabled(self) -> bool:
        """Return whether the backup socket is switched on."""
        return not self._words[BACKUP_OFF]

    @property
    def reserve_soc(self) -> float:
        """Return the state of charge at which discharging ends."""
        if self._cutoffs_bind():
            return self._words[DISCHARGE_CUTOFF] / 10
        return self._build.firmware.reserve_soc

    @property
    def setpoint_w(self) -> int | None:
        """Return the remote setpoint, charge positive, or None without control."""
        if not self.remote:
            return None
        direction = self._words.get(DIRECTION, STOP)
        if direction == CHARGE:
            return self._words.get(CHARGE_W, 0)
        if direction == DISCHARGE:
            return -self._words.get(DISCHARGE_W, 0)
        return self._run_direction * self._build.model.max_power_w

    def read(self, address: int) -> int:
        """Return a control register."""
        if address == REMOTE:
            return REMOTE_ON if self.remote else REMOTE_OFF
        if address == WORK_MODE:
            # Remote control and AI mode both read as self-consumption.
            return int(self.remote or self.user_mode != "manual")
        if address in self._limits:
            return self._limits[address].shown_w
        return self._words.get(address, 0)

    def check(self, address: int, value: int) -> None:
        """Raise what the battery would answer to a write that it refuses."""
        if address not in self.accepted:
            raise RefusedError(ILLEGAL_ADDRESS)
        if value not in self.accepted[address]:
            raise RefusedError(ILLEGAL_VALUE)

    def write(self, address: int, value: int, soc: float) -> None:
        """Carry out a checked write."""
        self._written_at = self._timeline.now
        if address == REMOTE:
            self._take_control() if value == REMOTE_ON else self._release()
        elif address == WORK_MODE:
            self._stats.eeprom_writes += 1
            self.choose_mode(MODES[value])
        elif address in self._limits:
            self._stats.eeprom_writes += self._limits[address].write(value)
        else:
            self._words[address] = value
            self._stats.eeprom_writes += address not in VOLATILE
        if address == TARGET_SOC:
            self._words[DIRECTION] = STOP
            self._run_direction = 1 if value > soc else -1
        elif address == DIRECTION:
            self._run_direction = 0

    def undo_for(self, address: int) -> Callable[[], None]:
        """Return an action that restores a register to its present state."""
        if address in (REMOTE, WORK_MODE):
            return partial(self._restore_mode, self.user_mode, remote=self.remote)
        if address in self._limits:
            value = self._limits[address].applied_w
        else:
            value = self.read(address)
        return partial(self._restore_word, address, value)

    def choose_mode(self, mode: Mode) -> None:
        """Set the owner's mode, which ends remote control."""
        self.user_mode = mode
        self.remote = self.remote and self._faults.stuck_remote

    def clear_setpoints(self) -> None:
        """Forget everything that is kept in RAM."""
        self._words.update(dict.fromkeys(VOLATILE, 0))
        self._run_direction = 0

    def restart(self, down_s: float) -> None:
        """Go through a reboot."""
        self.remote = False
        self.clear_setpoints()
        for limit in self._limits.values():
            limit.restart(down_s)

    def demand_w(self, surplus_w: float, soc: float) -> float:
        """Return the AC power to ask of the inverter, charge positive."""
        self._expire(soc)
        wish_w: float | None = self.setpoint_w
        if wish_w is None:
            wish_w = self.manual_w if self.user_mode == "manual" else surplus_w
        if wish_w > 0:
            if self._faults.refuse_charge or self._at_charge_cutoff(soc):
                return 0.0
            return min(wish_w, self._limit_w(MAX_CHARGE_W))
        if self._faults.refuse_discharge:
            return 0.0
        if self._words.get(GRID_RESTRICTION):
            wish_w = max(wish_w, -RESTRICTED_W)
        return max(wish_w, -self._limit_w(MAX_DISCHARGE_W))

    def _limit_w(self, address: int) -> int:
        rating_w = self._build.model.max_power_w
        if self.remote or self._build.firmware.limits_bind_own_mode:
            return min(rating_w, self._limits[address].applied_w)
        return rating_w

    def _cutoffs_bind(self) -> bool:
        return not self.remote or self._build.firmware.g2_cutoffs_bind_remote

    def _at_charge_cutoff(self, soc: float) -> bool:
        cutoff = self._words[CHARGE_CUTOFF]
        return cutoff < NO_CHARGE_CUTOFF and soc * 10 >= cutoff and self._cutoffs_bind()

    def _expire(self, soc: float) -> None:
        if not self.remote:
            return
        if (soc - self._words.get(TARGET_SOC, 0)) * self._run_direction >= 0:
            self._run_direction = 0
        firmware = self._build.firmware
        for timeout_s, since in (
            (firmware.watchdog_s, self._written_at),
            (firmware.control_drops_after_s, self._remote_since),
        ):
            if timeout_s is not None and self._timeline.now - since >= timeout_s:
                self.remote = False

    def _take_control(self) -> None:
        if not self.remote:
            self.remote = True
            self._remote_since = self._timeline.now

    def _release(self) -> None:
        firmware = self._build.firmware
        if not self.remote or self._faults.stuck_remote or not firmware.release_works:
            return
        self.remote = False
        if not (self._build.model.g3 or firmware.g2_restores_mode):
            self.user_mode = firmware.g2_fallback_mode
        if firmware.release_flips_back_s is not None:
            self._timeline.after(firmware.release_flips_back_s, self._take_control)

    def _restore_mode(self, mode: Mode, *, remote: bool) -> None:
        self.user_mode = mode
        self.remote = remote

    def _restore_word(self, address: int, value: int) -> None:
        if address in self._limits:
            self._limits[address].write(value)
            return
        self._words[address] = value
        if address == TARGET_SOC:
            self._run_direction = 0
