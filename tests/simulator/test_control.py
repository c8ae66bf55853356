"""Remote control, registers and their faults."""

import struct

import pytest

from simulator import MODELS, Firmware, NoReplyError, RefusedError, Venus

from .bench import OFF, ON, client_write, command, word


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("mode", ["manual", "self_consumption", "ai"])
def test_release_restores_the_owners_mode(model: str, mode) -> None:
    venus = Venus(model)
    venus.user_mode = mode
    command(venus, 500)
    venus.advance(3)
    assert (venus.ac_w, venus.setpoint_w, word(venus, 43000)) == (500, 500, 1)
    client_write(venus, 42000, OFF)
    assert (venus.setpoint_w, venus.user_mode) == (None, mode)
    assert venus.stats.eeprom_writes == 0


def test_g2_may_forget_the_mode() -> None:
    venus = Venus("c", firmware=Firmware(g2_restores_mode=False))
    command(venus, 0)
    venus.write(42000, OFF)
    assert venus.user_mode == "manual"


def test_old_setpoints_act_at_the_next_enable() -> None:
    venus = Venus("e_v3")
    venus.write(42020, 700)
    venus.write(42010, 1)
    venus.advance(5)
    assert venus.ac_w == 0
    venus.write(42000, ON)
    venus.advance(5)
    assert venus.ac_w == 700


def test_a_target_soc_starts_a_run_at_full_power() -> None:
    venus = Venus("e_v3")
    command(venus, 95)
    venus.write(42011, 40)
    venus.advance(5)
    assert (venus.ac_w, word(venus, 42010)) == (-2500, 0)
    venus.advance(3600)
    assert venus.packs[0].reported_soc == pytest.approx(40, abs=0.3)


@pytest.mark.parametrize(("watts", "soc"), [(2500, 80), (-2500, 30)])
def test_g2_cutoffs_act(watts: int, soc: int) -> None:
    venus = Venus("e_v2")
    venus.write(44000, 800)
    venus.write(44001, 300)
    command(venus, watts)
    venus.advance(7200)
    assert venus.packs[0].reported_soc == pytest.approx(soc, abs=0.3)


def test_a_power_limit_outlives_a_reboot_that_hides_it() -> None:
    venus = Venus("d")
    venus.sun_w = 2000
    venus.write(44002, 200)
    venus.write(44002, 200)
    venus.reboot()
    venus.advance(60)
    assert (word(venus, 44002), venus.ac_w, venus.stats.eeprom_writes) == (0, 200, 1)


def test_a_reboot_clears_control_and_soc_reads_0_briefly() -> None:
    venus = Venus("e_v3")
    command(venus, 500)
    venus.reboot()
    with pytest.raises(NoReplyError):
        client_write(venus, 42000, ON)
    venus.advance(31)
    assert [word(venus, a) for a in (42000, 42010, 42020, 32104)] == [OFF, 0, 0, 0]
    venus.advance(15)
    assert word(venus, 32104) == 50


@pytest.mark.parametrize(
    "firmware", [Firmware(watchdog_s=90), Firmware(control_drops_after_s=90)]
)
def test_control_can_end_by_itself(firmware: Firmware) -> None:
    venus = Venus("e_v3", firmware=firmware)
    command(venus, 500)
    venus.advance(80)
    assert venus.remote
    venus.advance(80)
    assert not venus.remote


def test_dips_pass_by_themselves() -> None:
    venus = Venus("e_v3", firmware=Firmware(two_minute_dips=True))
    command(venus, 500)
    venus.advance(122)
    assert venus.ac_w == 0
    venus.advance(5)
    assert venus.ac_w == 500


def test_writes_can_be_ignored_or_undone() -> None:
    venus = Venus("e_v3")
    venus.faults.ignore_writes[42020] = 1
    venus.faults.undo_writes[42020] = [7]
    seen = []
    venus.on_write = lambda write: seen.append(word(venus, write.address))
    client_write(venus, 42020, 95)
    client_write(venus, 42020, 95)
    venus.advance(7)
    assert [*seen, word(venus, 42020)] == [0, 95, 0]
    assert [write.value for write in venus.stats.writes] == [95, 95]


@pytest.mark.parametrize("stuck", [False, True])
def test_writing_the_mode_releases_unless_control_is_stuck(stuck: bool) -> None:
    venus = Venus("e_v3")
    command(venus, 0)
    venus.faults.ignore_releases = 1
    venus.faults.stuck_remote = stuck
    client_write(venus, 42000, OFF)
    assert venus.remote
    client_write(venus, 43000, 1)
    assert venus.remote == stuck


def test_a_refused_discharge_is_acknowledged_and_nothing_flows() -> None:
    venus = Venus("e_v3")
    venus.faults.refuse_discharge = True
    command(venus, -500)
    venus.advance(10)
    assert (venus.setpoint_w, venus.ac_w, word(venus, 35100)) == (-500, 0, 1)


def test_frozen_cells_hold_until_thawed() -> None:
    venus = Venus("e_v3")
    before = venus.read(34018, 16)
    venus.faults.frozen_cells = True
    command(venus, 2500)
    venus.advance(60)
    assert venus.read(34018, 16) == before
    venus.faults.frozen_cells = False
    assert word(venus, 37008) > max(before)


def test_cell_registers_can_lag() -> None:
    venus = Venus("e_v3", firmware=Firmware(cell_refresh_s=30))
    before = word(venus, 37007)
    command(venus, 2500)
    venus.advance(29)
    assert word(venus, 37007) == before
    venus.advance(1)
    assert word(venus, 37007) > before


def test_venus_a_has_13_cells_and_three_zeros() -> None:
    assert [bool(mv) for mv in Venus("a").read(34018, 16)] == [True] * 13 + [False] * 3


def test_g3_traps_mislead_as_the_real_ones_do() -> None:
    venus = Venus("e_v3")
    command(venus, -500)
    venus.advance(5)
    assert word(venus, 32101) == pytest.approx(39300, abs=30)
    assert (word(venus, 36103), venus.read(36100, 4)) == (2350, [0] * 4)


@pytest.mark.parametrize(("version", "raw"), [(212, 250), (215, 25)])
def test_g2_temperature_scale_follows_the_bms(version: int, raw: int) -> None:
    assert word(Venus("e_v1", firmware=Firmware(bms_version=version)), 35010) == raw


def test_g2_gap_behaviour_is_a_parameter() -> None:
    assert word(Venus("c", firmware=Firmware(g2_gap="zeros")), 34000) == 0
    with pytest.raises(NoReplyError):
        Venus("c", firmware=Firmware(g2_gap="silence")).read(34000)
    with pytest.raises(RefusedError):
        Venus("c").read(34000)


@pytest.mark.parametrize(
    ("request_pdu", "code", "forbidden"),
    [
        (struct.pack(">BHH", 4, 32104, 1), 1, 0),
        (struct.pack(">BHH", 3, 42000, 2), 2, 0),
        (struct.pack(">BHH", 3, 32104, 0), 3, 0),
        (struct.pack(">BHH", 3, 38000, 1), 2, 1),
        (struct.pack(">BHH", 6, 41000, 1), 2, 1),
        (struct.pack(">BHH", 6, 44000, 900), 2, 0),
        (struct.pack(">BHH", 6, 42000, 1), 3, 0),
        (struct.pack(">BHHB2H", 16, 42020, 2, 4, 95, 2501), 3, 0),
        (b"\x03\x00", 3, 0),
    ],
)
def test_bad_requests_are_refused(
    request_pdu: bytes, code: int, forbidden: int
) -> None:
    venus = Venus("e_v3")
    assert venus.answer(request_pdu) == bytes((request_pdu[0] | 0x80, code))
    stats = venus.stats
    assert (stats.refused, stats.forbidden, stats.writes) == (1, forbidden, [])
