import math

from custom_components.marstek_balance.lib.battery.snapshot import InverterState
from custom_components.marstek_balance.lib.health import top_polled
from custom_components.marstek_balance.lib.health.reading import Reading
from custom_components.marstek_balance.lib.health.rest import RestWatch, follow_rest
from tests.support import samples
from tests.support.samples import FULL, after, pack, poll

TOP, KNEE = poll(100, 3580, 1.2), poll(100, 3500, 20)
REFUSED = samples.REFUSED | {"charge_cap_w": 2500}
HELD = {"remote": True, "setpoint_w": 0}


def outcome(*polls):
    """Return the first thing that comes of these polls of pack 1."""
    watch = RestWatch()
    for inputs in polls:
        watch, result = follow_rest(watch, inputs.snapshot.pack(1), inputs, top_polled)
        if result:
            return result
    return None


def resting(start=102, seconds=60, max_mv=3470, **values):
    times = (*range(start, start + seconds, 15), start + seconds)
    return [poll(at, max_mv, **values) for at in times]


def parked(start=102):
    return [poll(m.now, number=2, others=m.snapshot.packs) for m in resting(start)]


def read(*polls):
    return isinstance(outcome(*polls), Reading)


def test_a_reading_takes_a_minute_of_rest_and_keeps_how_it_was_taken():
    assert outcome(TOP, *resting(seconds=59)) is None
    cells = {"cells_mv": (3470, 3450), "cells_at": 160, "temperatures": (18, 24)}
    taken = outcome(TOP, *resting(**HELD, **cells))
    assert (taken.time, taken.kind, taken.delta_mv) == (after(162), "taper", 20)
    assert (taken.charge_current, taken.temperature) == (1.2, 24)
    assert (taken.cells_mv, taken.from_balancing) == ((3470, 3450), False)


def test_only_a_gentle_charge_that_was_stopped_at_the_top_is_a_taper():
    assert outcome(poll(100, 3580, 6), *resting(**HELD)).kind == "taper"
    assert outcome(poll(100, 3580, 6.1), *resting(**HELD)).kind == "cut_off"
    assert outcome(TOP, *resting()).kind == "cut_off"
    assert outcome(TOP, *resting(**REFUSED)).kind == "cut_off"
    assert outcome(poll(100, 3579, 1), *resting(**HELD, **FULL)).kind == "cut_off"


def test_the_top_is_remembered_while_the_current_dies_away():
    def fading(seconds):
        return outcome(TOP, poll(100 + seconds, 3560, 0.3), *resting(122, **HELD))

    assert (fading(20).charge_current, fading(21)) == (1.2, None)
    brief_stop = (poll(101, 3560), poll(102, 3550, 1))
    assert outcome(TOP, *brief_stop) == "rest_broken_by_current"


def test_a_cloud_gives_nothing_and_each_sign_of_a_cut_off_gives_a_reading():
    assert outcome(KNEE, *resting()) is None
    assert read(KNEE, poll(101, 3580), poll(102, 3471), *resting(103))
    assert read(KNEE, *resting(soc=100))
    assert read(KNEE, *resting(charge_blocked=True))
    assert read(KNEE, *resting(bms_charge_limit_a=0))
    assert read(KNEE, *resting(**REFUSED))
    for other_cause in (
        {"state": InverterState.BYPASS},
        {"charge_cap_w": 25},
        {"charge_cap_w": None},
        {"charge_target": 99},
    ):
        assert read(poll(100, 3540, 20), *resting(**REFUSED | other_cause))
        assert not read(poll(100, 3539, 20), *resting(**REFUSED | other_cause))
    assert not read(KNEE, poll(101, 3490), poll(102, 3490), *resting(103, **REFUSED))
    assert read(KNEE, poll(101, 3471), *resting(seconds=3, **FULL), *resting(106))
    assert read(poll(100, 3540, 20), *parked())
    assert not read(poll(100, 3539, 20), *parked())
    assert not read(poll(100, 3540, 20), *resting())
    for volts, expected in ((56.85, True), (56.84, False)):
        charging = poll(100, 3560, 20, voltage=volts)
        assert read(charging, *resting(bms_charge_limit_v=57)) is expected


def test_our_stop_of_a_firm_charge_near_the_voltage_limit_is_no_cut_off():
    firm, limit = poll(100, 3570, 20, voltage=57), {"bms_charge_limit_v": 57.1}
    gentle = poll(104, 3530, 1.3, **limit)
    assert outcome(firm, poll(102, 3530, **limit, **HELD), gentle) is None
    assert outcome(firm, poll(102, 3530, **limit), gentle) == "rest_broken_by_current"


def test_a_top_that_shows_only_after_the_charge_has_ended_counts():
    stopped = (poll(100, 3570, 20), poll(102, 3570, **HELD))
    relaxing = [poll(104 + s, 3579 - s, **HELD) for s in range(2, 70, 2)]
    assert read(*stopped, poll(104, 3580, **HELD), *relaxing)
    assert outcome(*stopped, poll(104, 3579, **HELD), *relaxing) is None
    assert outcome(*stopped, poll(104, 3580, 1.3)) is None


def test_a_top_that_shows_long_after_the_charge_has_ended_is_a_wrong_value():
    cloud = resting(seconds=120)
    cloud[1] = poll(cloud[1].now, 3590)
    assert outcome(poll(100, 3495, 20), *cloud) is None
    wrong = [poll(at, 3590, voltage=56.01) for at in (130, 132)]
    before, later = resting(102, 26, voltage=56), resting(134, 90, voltage=56)
    assert outcome(poll(100, 3495, 20), *before, *wrong, *later) is None


def test_a_stop_at_the_voltage_limit_that_no_charge_follows_gives_a_reading():
    held = resting(bms_charge_limit_v=57.1, **HELD)
    assert read(poll(100, 3524, 20, voltage=57), *held)
    assert not read(poll(100, 3524, 20, voltage=56.9), *held)


def test_a_rest_counts_only_after_a_charge_in_the_knee():
    assert read(poll(100, 3480, 20), *resting(**REFUSED))
    assert not read(poll(100, 3479, 20), *resting(**REFUSED))
    assert not read(poll(100, 3479, 20), *resting(soc=100))
    assert not read(poll(100, 3500), *resting(**REFUSED))
    assert not read(poll(100, 3580, -20), *resting())
    assert not read(TOP, *resting(max_mv=3399))
    assert read(TOP, *resting(max_mv=3400))


def test_a_cut_off_between_two_slow_polls_shows_in_the_soc():
    assert outcome(poll(100, 3400, soc=99), *resting(**FULL)).charge_current is None
    for soc in (100, None):
        assert not read(poll(100, 3400, 20, soc=soc), *resting(**FULL))


def test_a_broken_rest_is_reported_only_if_the_top_was_certain():
    rest = poll(102, 3490)
    for polls, reason in (
        ([poll(146, 3490)], "rest_broken_by_gap"),
        ([poll(145, 3490)], None),
        ([poll(102, 3490, -1)], "rest_broken_by_current"),
        ([rest, poll(118, 3490)], "rest_broken_by_gap"),
        ([rest, poll(104, 3490, -1)], "rest_broken_by_current"),
        ([rest, poll(104, 3490, 0.3)], "rest_broken_by_current"),
        ([rest, poll(118, 4000)], "impossible_values"),
        ([poll(118, 4000)], None),
    ):
        assert (outcome(TOP, *polls), outcome(KNEE, *polls)) == (reason, None)
    blocked = poll(102, 3490, -1, charge_blocked=True)
    assert outcome(KNEE, blocked) == "rest_broken_by_current"


def test_one_impossible_sample_does_not_break_a_rest():
    first, *others = resting()
    assert read(poll(90, 4000), TOP, first, poll(104, 4000), *others)


def test_cells_that_do_not_relax_are_frozen():
    assert outcome(TOP, *resting(max_mv=3580)) == "frozen_values"


def test_the_last_two_samples_must_agree():
    almost = (TOP, *resting(seconds=59, min_mv=3440))
    assert read(*almost, poll(162, 3455, min_mv=3425))
    assert not read(*almost, poll(162, 3454, min_mv=3440))
    assert not read(*almost, poll(162, 3470, min_mv=3424))
    just_moved = (*almost[:-1], poll(161, 3471, min_mv=3440))
    assert read(*just_moved, poll(162, 3456, min_mv=3440))
    assert not read(*just_moved, poll(162, 3455, min_mv=3440))


def test_a_charge_from_the_panels_that_gets_no_rest_gives_its_last_sample():
    def sunny(at, max_mv):
        return poll(at, max_mv, 5, pv_w=500)

    used = poll(104, 3470, -5)
    top, fading = sunny(100, 3580), sunny(101, 3560)
    for polls in ((top, used), (top, fading, used), (top, poll(102, 3500), used)):
        assert (outcome(*polls).kind, outcome(*polls).max_mv) == ("solar", 3580)
    cut_off = poll(104, 3470, -5, charge_blocked=True)
    assert outcome(sunny(100, 3540), cut_off).max_mv == 3540
    assert outcome(sunny(100, 3539), cut_off) == "rest_broken_by_current"
    assert outcome(TOP, poll(102, 3500), used) == "rest_broken_by_current"
    assert outcome(top, *resting()).kind == "cut_off"


def test_a_solar_reading_needs_a_sample_under_charge_and_keeps_its_warmest_cell():
    def before_a_cut_off(current):
        sunny = poll(100, 3550, current, pv_w=500, temperatures=(18, 24))
        return outcome(sunny, poll(104, 3470, -5, soc=100))

    assert before_a_cut_off(5).temperature == 24
    assert before_a_cut_off(0) == "rest_broken_by_current"


def test_a_rise_counts_from_the_lowest_voltage_of_the_pack():
    def rest(start, seconds, max_mv, voltage):
        return resting(start, seconds, max_mv=max_mv, voltage=voltage)

    half = (TOP, *rest(102, 14, 3470, 55.26), *rest(118, 14, 3470, 55.24))
    assert not read(*half, *rest(134, 59, 3480, 55.27))
    assert read(*half, *rest(134, 60, 3480, 55.27))


def test_cells_that_rise_have_been_charged_and_rest_anew():
    half = (TOP, *resting(seconds=30))
    assert read(*half, *resting(134, 28, max_mv=3473))
    assert not read(*half, *resting(134, 59, max_mv=3486))
    assert read(*half, *resting(134, 60, max_mv=3486))
    unmoved_v = half[-1].snapshot.active.voltage
    assert read(*half, *resting(134, 28, max_mv=3486, voltage=unmoved_v))


def test_a_charge_is_also_noticed_when_the_packs_voltage_shows_it_later():
    half = (TOP, *resting(seconds=30))
    unmoved_v = half[-1].snapshot.active.voltage
    risen = (*half, *resting(134, 2, max_mv=3530, voltage=unmoved_v))
    shown = (*risen, poll(138, 3521))
    assert not read(*shown, *resting(140, 57, max_mv=3520))
    assert read(*shown, *resting(140, 58, max_mv=3520))


def test_a_charge_is_noticed_when_one_rise_has_gone_before_the_other_shows():
    def rest(cell_at, voltage_at):
        return [
            poll(
                at,
                3474 if at == cell_at else 3470,
                voltage=55.02 if at == voltage_at else 55,
            )
            for at in range(102, 200, 2)
        ]

    for first, second in ((124, 126), (124, 132)):
        for times in ((first, second), (second, first)):
            assert outcome(TOP, *rest(*times)).time == after(second + 60)
    for far_apart in ((124, 134), (134, 124)):
        assert outcome(TOP, *rest(*far_apart)).time == after(162)


def test_a_rest_that_never_settles_ends_with_a_reason():
    def rising(at):
        return poll(at, 3470 + 4 * (at % 40 == 0), voltage=55 + 0.02 * (at % 40 == 4))

    def jumping(at):
        return poll(at, 3470, min_mv=3420 + at % 4 * 10, voltage=55)

    for sample in (rising, jumping):
        polls = [sample(at) for at in range(102, 244, 2)]
        assert outcome(TOP, *polls[:-1]) is None
        assert outcome(TOP, *polls) == "rest_broken_by_current"
        assert outcome(KNEE, *polls) is None


def test_a_rise_counts_from_where_the_cell_had_first_fallen_furthest():
    fallen = (TOP, *resting(seconds=15, max_mv=3500), poll(125, 3470, voltage=55))
    lifted = (*fallen, poll(132, 3470, voltage=55.3))
    assert not read(*lifted, *resting(134, 28, max_mv=3490, voltage=55.2))
    assert read(*lifted, *resting(134, 60, max_mv=3490, voltage=55.2))


def standing(seconds, fall_mv, **moved):
    """Return a rest at whose end the extremes have stood while the pack relaxed."""
    early = [poll(at, 3475, voltage=56) for at in range(102, 162 - seconds, 2)]
    still = [poll(at, 3470, voltage=56) for at in range(162 - seconds, 162)]
    return TOP, *early, *still, poll(162, 3470, voltage=56 - fall_mv * 0.016, **moved)


def test_cells_that_stand_while_the_pack_relaxes_give_no_reading():
    assert outcome(*standing(30, 4.01)) is outcome(*standing(60, 20)) is None
    assert outcome(*standing(30, 4)) is None
    assert outcome(*standing(6, 20)) is None
    assert read(*standing(5, 20))
    assert read(*standing(60, 3.99))
    assert read(*standing(60, 20, min_mv=3449))


def test_stale_cells_get_20_s_more_before_they_count_as_frozen():
    stale = (*standing(60, 20), *(poll(at, 3470, voltage=55) for at in (170, 181)))
    assert outcome(*stale) is None
    assert outcome(*stale, poll(182, 3470, voltage=55)) == "frozen_values"
    assert outcome(*stale, poll(182, 3460, voltage=55)).max_mv == 3460


def test_what_the_bms_calls_full():
    def full(**values):
        inputs = poll(**{"max_mv": 3400} | FULL | values)
        return inputs.snapshot.is_full(inputs.snapshot.packs[0])

    assert full()
    assert full(charge_blocked=False, active=None)
    assert not full(charge_blocked=False)
    assert not full(soc=99.9)
    assert not full(current=1)
    assert not full(max_mv=3399)
    other = pack(102, 3470, number=1)
    polls = [poll(m.now, number=2, others=[other]) for m in resting()]
    assert not read(KNEE, *polls)


def test_the_top_must_be_seen_under_charge_in_this_charge():
    assert outcome(KNEE, *resting(max_mv=3580, **HELD)).charge_current == 20
    earlier = (poll(80, 3580, 1.2), poll(82, 3500, -20))
    watch = RestWatch()
    for inputs in (*earlier, poll(84, 3500, 20), poll(86, 3490)):
        watch, _ = follow_rest(watch, inputs.snapshot.active, inputs, top_polled)
    assert not watch.rest.certain


def test_the_bms_limit_speaks_only_of_the_connected_pack():
    inputs = poll(bms_charge_limit_a=0, others=[pack(number=2)])
    assert [inputs.snapshot.is_cut_off(each) for each in inputs.snapshot.packs] == [
        1,
        0,
    ]


def test_a_cut_off_shows_before_the_current_has_died_away():
    def cut_off(max_mv=3580, **changes):
        values = {"soc": 100, "charge_blocked": True} | changes
        inputs = poll(0, max_mv, 1.6, **values)
        return follow_rest(RestWatch(), inputs.snapshot.active, inputs, top_polled)[
            0
        ].full

    assert cut_off()
    assert not (cut_off(3579) or cut_off(soc=99) or cut_off(charge_blocked=False))


def test_a_slight_rise_of_both_the_cell_and_the_pack_is_a_charge():
    def after_rise(mv, volts):
        half = resting(seconds=30, voltage=55)
        return TOP, *half, *resting(134, 28, 3470 + mv, voltage=55 + volts)

    assert not read(*after_rise(4, 0.02))
    assert read(*after_rise(4, 0.02), *resting(164, 30, 3474, voltage=55.02))
    assert read(*after_rise(3, 0.02))
    assert read(*after_rise(15, 0.01))


def test_a_rise_in_the_last_seconds_waits_for_the_other_value():
    almost = (TOP, *resting(seconds=58, voltage=55))
    for mv, volts in ((3474, 55), (3470, 55.02)):
        risen = (*almost, *(poll(at, mv, voltage=volts) for at in (162, 168)))
        assert not read(*risen)
        assert read(*risen, poll(169, mv, voltage=volts))
        assert not read(*risen, poll(169, 3474, voltage=55.02))
    restless = [poll(at, 3470 + at % 4 * 2, voltage=55) for at in range(162, 184, 2)]
    assert not read(*almost, *restless[:-1])
    assert read(*almost, *restless)


def relaxing(falls_mv, seconds, frozen_at=math.inf):
    """Return a rest without noise, whose cells may freeze with the pack's voltage."""
    polls = [TOP]
    for at in range(0, 90, 2):
        left_mv = falls_mv * math.exp(-min(at, frozen_at) / seconds)
        polls.append(poll(102 + at, 3440 + round(left_mv)))
    return polls


def test_cells_that_stop_dead_as_they_fall_are_frozen_and_settled_ones_are_not():
    for frozen_at in (6, 20, 40, 54):
        assert outcome(*relaxing(120, 40, frozen_at)) == "frozen_values"
    for seconds in (1, 2, 3, 5, 8, 12, 20, 40, 100, 900):
        for falls_mv in (10, 40, 130):
            assert outcome(*relaxing(falls_mv, seconds)).time == after(162)
