"""A simulated battery, as a test sees and handles it."""

from collections.abc import Callable, Sequence
from random import Random
import re

from .cell import CellString, Scatter, scatter_socs
from .curves import FITTED, CellCurve
from .device import Device
from .faults import Faults
from .firmware import MODES, Build, Firmware, Mode
from .models import MODELS
from .pack import Pack
from .plant import Plant, Power
from .stats import Stats, Write

# About 110 mV a minute after a Venus D cuts off. Its logs fit 3 % slightly better, but
# cannot tell, since their lowest cell never enters the knee.
DEFAULT_IMBALANCE = 1.5
MAX_IMBALANCE = 50.0
MAX_FADE = 50.0
DEFAULT_MAC = "02:00:00:00:00:01"


class _SitePower:
    """A power at the site: set a number or a function of time, get watts."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, venus: Venus, owner: type) -> float:
        plant = venus.sync()
        return plant.watts(getattr(plant.site, self._name))

    def __set__(self, venus: Venus, power: Power) -> None:
        if self._name == "pv_w" and power and not venus.build.model.stacked:
            raise ValueError("only the Venus A and D have PV inputs")
        setattr(venus.sync().site, self._name, power)


class Venus:
    """One battery.

    Time passes lazily. Every property and method first catches up with the
    clock, so a change never reaches back into the past. A pack, `stats` or
    `faults` that is kept in a variable does not, so call `sync` before using it.

    `soc` is the highest cell's true charge; at 100 it meets 3.60 V under 95 W.
    `imbalance` is the percent from the highest cell to the lowest. Both take one
    value, or one per pack. `fade` is the percent of lithium that every cell has
    lost, and `noise_mv` is uniform noise on the cell registers.
    """

    house_w = _SitePower()
    sun_w = _SitePower()
    pv_w = _SitePower()
    backup_w = _SitePower()

    def __init__(
        self,
        model: str,
        *,
        soc: float | Sequence[float] = 50.0,
        packs: int = 1,
        imbalance: float | Sequence[float] = DEFAULT_IMBALANCE,
        seed: int = 0,
        mac: str = DEFAULT_MAC,
        firmware: Firmware | None = None,
        clock: Callable[[], float] | None = None,
        curve: CellCurve = FITTED,
        noise_mv: float = 1.0,
        scatter: Scatter | None = None,
        fade: float = 0.0,
    ) -> None:
        if model not in MODELS:
            raise ValueError(f"model must be one of {', '.join(MODELS)}")
        self.build = Build(MODELS[model], firmware or Firmware())
        self.on_write: Callable[[Write], object] | None = None
        self.reboot_listeners: list[Callable[[], None]] = []
        self._curve = curve
        self._noise_mv = noise_mv
        self._scatter = scatter
        self._fade = fade
        self._random = Random(seed)
        self._check_pack_count(packs)
        tops = _per_pack("soc", soc, packs)
        spreads = _per_pack("imbalance", imbalance, packs)
        made = list(map(self._make_pack, tops, spreads, strict=True))
        self._plant = Plant(self.build, made, _bare_mac(mac))
        self._device = Device(self._plant, self._report_write)
        self._clock = clock
        self._synced_at = clock() if clock else 0.0

    def sync(self) -> Plant:
        """Catch up with the clock, and return the battery's inner state."""
        if self._clock and (seconds := self._clock() - self._synced_at) > 0:
            self._synced_at += seconds
            self._plant.advance(seconds)
        return self._plant

    def advance(self, seconds: float) -> None:
        """Let time pass that the clock does not know of."""
        self.sync().advance(seconds)

    @property
    def time(self) -> float:
        """Return the seconds since the start."""
        return self.sync().timeline.now

    @property
    def mac(self) -> str:
        """Return the MAC address as the registers hold it."""
        return self._plant.mac

    @property
    def packs(self) -> list[Pack]:
        """Return the packs in the order of their slots."""
        return self.sync().bank.packs

    @property
    def stats(self) -> Stats:
        """Return the counters."""
        return self.sync().stats

    @property
    def faults(self) -> Faults:
        """Return the fault switches."""
        return self.sync().faults

    @property
    def ac_w(self) -> float:
        """Return the AC power, charge positive."""
        return self.sync().inverter.flow.ac_w

    @property
    def grid_w(self) -> float:
        """Return the power at the meter, import positive."""
        return self.ac_w - self._plant.surplus_w

    @property
    def remote(self) -> bool:
        """Return whether remote control is on."""
        return self.sync().controller.remote

    @property
    def setpoint_w(self) -> int | None:
        """Return the remote setpoint, charge positive, or None without control."""
        return self.sync().controller.setpoint_w

    @property
    def rebooting(self) -> bool:
        """Return whether the battery is down after `reboot`."""
        return self.sync().rebooting

    @property
    def user_mode(self) -> Mode:
        """Return the owner's mode, which remote control only suspends."""
        return self.sync().controller.user_mode

    @user_mode.setter
    def user_mode(self, mode: Mode) -> None:
        self.sync().controller.user_mode = _checked_mode(mode)

    @property
    def manual_w(self) -> float:
        """Return the AC power of manual mode, charge positive."""
        return self.sync().controller.manual_w

    @manual_w.setter
    def manual_w(self, watts: float) -> None:
        self.sync().controller.manual_w = watts

    @property
    def active_pack(self) -> int:
        """Return the number of the connected pack, from 1."""
        return self.packs.index(self._plant.bank.active) + 1

    @active_pack.setter
    def active_pack(self, number: int) -> None:
        self._plant.bank.connect(self._pack(number))

    def answer(self, request: bytes) -> bytes:
        """Return the reply to a client's PDU, or raise `NoReplyError`."""
        self.sync()
        return self._device.answer(request)

    def read(self, address: int, count: int = 1) -> list[int]:
        """Read registers without being counted. A gap raises `RefusedError`."""
        self.sync()
        return self._device.read(address, count)

    def write(self, address: int, value: int) -> None:
        """Write as a second controller would: not logged, free of write faults."""
        self.sync().controller.check(address, value)
        self._plant.write(address, value)

    def change_mode_in_app(self, mode: Mode) -> None:
        """Choose a mode in the vendor's app, which ends remote control."""
        self.sync().controller.choose_mode(_checked_mode(mode))

    def drop_control(self, *, clear_setpoints: bool = False) -> None:
        """Leave remote control unasked."""
        controller = self.sync().controller
        controller.remote = False
        if clear_setpoints:
            controller.clear_setpoints()

    def reboot(self) -> None:
        """Restart the controller."""
        self.sync().reboot()
        for listener in self.reboot_listeners:
            listener()

    def add_pack(
        self,
        soc: float = 50.0,
        imbalance: float = DEFAULT_IMBALANCE,
        *,
        number: int | None = None,
    ) -> Pack:
        """Add a pack: last, or as `number`, which renumbers those after it."""
        packs = self.packs
        self._check_pack_count(len(packs) + 1)
        pack = self._make_pack(soc, imbalance)
        packs.insert(len(packs) if number is None else number - 1, pack)
        return pack

    def remove_pack(self, number: int | None = None) -> None:
        """Remove a pack, by default the last."""
        packs, bank = self.packs, self._plant.bank
        self._check_pack_count(len(packs) - 1)
        packs.remove(self._pack(len(packs) if number is None else number))
        if bank.active not in packs:
            bank.connect(packs[0])

    def _pack(self, number: int) -> Pack:
        if not 1 <= number <= len(self.packs):
            raise ValueError(f"there is no pack {number}")
        return self.packs[number - 1]

    def _check_pack_count(self, count: int) -> None:
        model = self.build.model
        if not 1 <= count <= model.max_packs:
            allowed = f"1 to {model.max_packs} packs" if model.stacked else "one pack"
            raise ValueError(f"model {model.key} has {allowed}")

    def _make_pack(self, soc: float, imbalance: float) -> Pack:
        if not 0 <= soc <= 100:
            raise ValueError("soc must be from 0 to 100")
        if not 0 <= imbalance <= MAX_IMBALANCE:
            raise ValueError(f"imbalance must be from 0 to {MAX_IMBALANCE:g}")
        if not 0 <= self._fade <= MAX_FADE:
            raise ValueError(f"fade must be from 0 to {MAX_FADE:g}")
        model = self.build.model
        socs = scatter_socs(model.cells, soc, imbalance, self._random)
        string = CellString(self._curve, model.capacity_ah, socs)
        for cell in string.cells if self._fade else ():
            cell.lose_lithium(model.capacity_ah * self._fade / 100)
            cell.charge_ah += model.capacity_ah * self._fade * (100 - soc) / 100**2
        if self._scatter:
            self._scatter.apply(string.cells, self._random)
        return Pack(self.build, string, self._noise_mv, self._random)

    def _report_write(self, write: Write) -> None:
        if self.on_write:
            self.on_write(write)


def _per_pack(name: str, value: float | Sequence[float], packs: int) -> list[float]:
    if not isinstance(value, Sequence):
        return [value] * packs
    if len(value) != packs:
        raise ValueError(f"{name} needs one value, or one for each pack")
    return list(value)


def _checked_mode(mode: Mode) -> Mode:
    if mode not in MODES:
        raise ValueError(f"mode must be one of {', '.join(MODES)}")
    return mode


def _bare_mac(mac: str) -> str:
    digits = re.sub("[:-]", "", mac)
    if not re.fullmatch("[0-9A-Fa-f]{12}", digits):
        raise ValueError("mac must have 12 hexadecimal digits")
    return digits
