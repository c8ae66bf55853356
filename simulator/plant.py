"""Controller, inverter and packs working together as time passes."""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf

from .bank import Bank
from .cell import SECONDS_PER_HOUR
from .controller import Controller
from .faults import Faults
from .firmware import Build
from .inverter import Flow, Inverter
from .pack import Pack
from .stats import Stats
from .timeline import EPSILON_S, Timeline

type Power = float | Callable[[float], float]

SHORTEST_STEP_S = 1.0
LONGEST_STEP_S = 30.0
# A change this large restarts the short steps.
SUDDEN_CHANGE_SHARE = 0.3
REBOOT_S = 30.0
SOC_UNKNOWN_S = 10.0
DIP_EVERY_S = 120.0
# Measured: 23.3 A under a limit of 25 A, and 9.1 A under 10 A.
SHARE_OF_LIMIT_USED = 0.92
BACKUP_DRAIN_W = 18.0

STANDBY, CHARGING, DISCHARGING, BYPASS = 1, 2, 3, 6


@dataclass(slots=True)
class Site:
    """What surrounds the battery. Each is watts, or a function of time."""

    house_w: Power = 0.0
    sun_w: Power = 0.0
    pv_w: Power = 0.0
    backup_w: Power = 0.0


class Plant:
    """The whole battery's state, and the loop that moves it on."""

    def __init__(self, build: Build, packs: list[Pack], mac: str) -> None:
        self.build = build
        self.mac = mac
        self.site = Site()
        self.faults = Faults()
        self.stats = Stats(peak_cell_mv=max(pack.max_mv for pack in packs))
        self.timeline = Timeline()
        self.bank = Bank(packs, build.firmware, self.timeline)
        self.inverter = Inverter(build)
        self.controller = Controller(build, self.faults, self.stats, self.timeline)
        self._up_at = self._pv_on_at = -inf
        self._changed_at = 0.0
        self._demand_w = 0.0
        self._holding = self._dipping = self._frozen = False
        self._direction = 0
        if build.firmware.two_minute_dips:
            self.timeline.after(DIP_EVERY_S, self._start_dip)
        if build.firmware.cell_refresh_s:
            self._refresh_cells()

    @property
    def rebooting(self) -> bool:
        """Return whether the controller is down."""
        return self.timeline.now < self._up_at - EPSILON_S

    @property
    def state(self) -> int:
        """Return the inverter's state as register 35100 shows it."""
        flow = self.inverter.flow
        if flow.ac_w < 0:
            return DISCHARGING
        if flow.ac_w or flow.pv_w:
            return CHARGING
        return BYPASS if self.controller.backup_enabled or self.faults.idle else STANDBY

    @property
    def surplus_w(self) -> float:
        """Return what the site would export without the battery."""
        site, watts = self.site, self.watts
        return watts(site.sun_w) - watts(site.house_w) - watts(site.backup_w)

    def watts(self, power: Power) -> float:
        """Return a power's present value."""
        return power(self.timeline.now) if callable(power) else power

    def shown_soc(self, soc: float) -> float:
        """Return a state of charge as it reads, which is 0 just after a reboot."""
        return 0.0 if self.timeline.now < self._up_at + SOC_UNKNOWN_S else soc

    def write(self, address: int, value: int) -> None:
        """Carry out a checked write, which the inverter follows after a delay."""
        self.controller.write(address, value, self.bank.soc)
        if not self._holding and self.build.firmware.command_delay_s:
            self._holding = True
            self.timeline.after(self.build.firmware.command_delay_s, self._end_hold)

    def reboot(self) -> None:
        """Restart the controller."""
        self._up_at = self.timeline.now + REBOOT_S
        self.controller.restart(REBOOT_S)
        self._end_hold()
        self.timeline.after(REBOOT_S, self._end_hold)

    def prepare_read(self) -> None:
        """Let the cell registers show the present, unless something holds them."""
        self._notice_freeze()
        if not self.build.firmware.cell_refresh_s:
            self._expire_samples()

    def advance(self, seconds: float) -> None:
        """Move on in steps that are as long as the physics allows."""
        self._notice_freeze()
        while seconds > EPSILON_S:
            seconds -= self._step(min(seconds, LONGEST_STEP_S))

    def _step(self, seconds: float) -> float:
        pack = self.bank.active
        pack_v = sum(pack.last_mv) / 1000
        demand_w = self._next_demand_w()
        flow = self._flow(demand_w, pack_v)
        current_a = self._cell_w(flow) / pack_v
        seconds = min(seconds, self._longest_step_s(pack, current_a))
        ramped_w = self.inverter.ramped_w(flow.ac_w, seconds)
        # Only rising power is ramped: protection cuts at once.
        if ramped_w * flow.ac_w >= 0 and abs(ramped_w) < abs(flow.ac_w):
            flow = self._flow(ramped_w, pack_v)
            current_a = self._cell_w(flow) / pack_v
        self.inverter.flow = flow
        self.bank.step(current_a, seconds, self.controller.reserve_soc)
        self._record(flow.ac_w, pack, seconds)
        self.timeline.move(seconds)
        return seconds

    def _next_demand_w(self) -> float:
        if self.rebooting or self.faults.idle:
            self._demand_w = 0.0
        elif not self._holding:
            self._demand_w = self.controller.demand_w(self.surplus_w, self.bank.soc)
        return 0.0 if self._dipping and self.controller.remote else self._demand_w

    def _flow(self, ac_w: float, pack_v: float) -> Flow:
        pv_w = 0.0 if self._pv_off() else self.watts(self.site.pv_w)
        wanted_w = self.inverter.dc_w(ac_w) + pv_w
        direction = 1 if wanted_w > 0 or ac_w > 0 else -1
        room_w = supply_w = 0.0
        if (ac_w or pv_w) and self.bank.serves(direction, self.controller.reserve_soc):
            usable_v = pack_v * SHARE_OF_LIMIT_USED
            if direction > 0:
                room_w = self.bank.charge_limit_a * usable_v
            else:
                supply_w = self.bank.active.discharge_limit_a * usable_v
        return self.inverter.share(ac_w, pv_w, room_w, supply_w)

    def _pv_off(self) -> bool:
        """Return whether the PV inputs are still off after the last cut-off."""
        if not (pause_s := self.build.firmware.pv_pause_s):
            return False
        if not any(pack.accepts_charge for pack in self.bank.packs):
            self._pv_on_at = self.timeline.now + pause_s
        return self.timeline.now < self._pv_on_at

    def _cell_w(self, flow: Flow) -> float:
        if flow.ac_w or flow.pv_w:
            return flow.dc_w + flow.pv_w
        pack = self.bank.active
        if pack.empty or not pack.online or self.bank.changing:
            return 0.0
        if self.controller.backup_enabled:
            return -BACKUP_DRAIN_W
        return -self.build.firmware.idle_drain_w

    def _longest_step_s(self, pack: Pack, current_a: float) -> float:
        now = self.timeline.now
        if abs(current_a - pack.current_a) > SUDDEN_CHANGE_SHARE * abs(current_a):
            self._changed_at = now
        # Steps grow with the time since the change, as relaxation slows down.
        seconds = (now - self._changed_at) / 2
        if current_a and seconds > SHORTEST_STEP_S:
            seconds = min(seconds, pack.longest_step_s(current_a))
        return min(max(seconds, SHORTEST_STEP_S), self.timeline.until_next())

    def _record(self, ac_w: float, pack: Pack, seconds: float) -> None:
        stats = self.stats
        stats.peak_cell_mv = max(stats.peak_cell_mv, *pack.last_mv)
        if not ac_w:
            return
        direction = 1 if ac_w > 0 else -1
        stats.reversals += direction == -self._direction
        self._direction = direction
        if ac_w > 0:
            stats.ac_in_wh += ac_w * seconds / SECONDS_PER_HOUR
        else:
            stats.ac_out_wh -= ac_w * seconds / SECONDS_PER_HOUR

    def _end_hold(self) -> None:
        self._holding = False

    def _start_dip(self) -> None:
        self._dipping = True
        self.timeline.after(self.build.firmware.dip_s, self._end_dip)
        self.timeline.after(DIP_EVERY_S, self._start_dip)

    def _end_dip(self) -> None:
        self._dipping = False

    def _notice_freeze(self) -> None:
        if self.faults.frozen_cells and not self._frozen:
            self._take_samples()
        self._frozen = self.faults.frozen_cells

    def _refresh_cells(self) -> None:
        self._take_samples()
        self.timeline.after(self.build.firmware.cell_refresh_s, self._refresh_cells)

    def _take_samples(self) -> None:
        self._expire_samples()
        for pack in self.bank.packs:
            pack.sensor.sample()

    def _expire_samples(self) -> None:
        for pack in self.bank.packs:
            if pack.online and not self._frozen:
                pack.sensor.expire(self.timeline.now)
