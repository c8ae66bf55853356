"""Stories that need a coincidence, which the seeded share is too short to draw."""

import pytest

from .story import play, report
from .world import Setup

RUN = ("balance", (True,), 20)
STORIES = {
    "a_rival_returns_with_its_old_power": (
        Setup(),
        # Within a minute of the take, that power looks like an undone write of ours.
        [
            ("rival", (-777,), 10),
            ("rival", (0,), 40),
            ("balance", (True,), 80),
            ("rival", (-777,), 30),
        ],
    ),
    "a_rival_returns_with_its_old_power_after_our_hand_back": (
        Setup(),
        [
            ("rival", (613,), 10),
            ("rival", (0,), 40),
            ("full_charge", (True,), 80),
            ("full_charge", (False,), 20),
            ("rival", (613,), 30),
        ],
    ),
    "a_mode_is_chosen_just_after_the_release_of_a_g2": (
        Setup(model="c"),
        [RUN, ("balance", (False,), 3), ("choose_mode", ("manual",), 10)],
    ),
    "a_mode_is_chosen_while_the_mode_of_a_g2_is_read": (
        Setup(model="c", mode="manual"),
        [RUN, ("balance", (False,), 0), ("choose_mode_at_read", ("ai",), 20)],
    ),
    "an_owner_insists_against_a_client_that_repeats_itself": (
        Setup(model="e_v2", soc=85, imbalance=0.02, unknowns=9946, shared=True),
        [
            ("request", (2500, 300), 10),
            ("client", ("node_red", 0), 90),
            ("insist", (60,), 40),
        ],
    ),
    "a_mode_is_chosen_just_after_the_release_of_a_g3": (
        Setup(mode="manual"),
        [RUN, ("balance", (False,), 3), ("choose_mode", ("ai",), 10)],
    ),
    "an_outage_breaks_the_rest_of_a_pack_that_is_then_parked": (
        Setup(model="a", packs=3, soc=99.9, unknowns=2495),
        [
            ("weather", (2500,), 40),
            ("trouble", ("outage", 200), 90),
            ("drop_control", (), 0),
        ],
    ),
    "a_rival_hides_that_a_g2_has_forgotten_the_mode": (
        Setup(
            model="e_v1", soc=98.5, mode="ai", firmware="forgets_mode", unknowns=9698
        ),
        [
            ("balance", (True,), 10),
            ("balance", (False,), 0.4),
            ("crash_at_write", (2, 0), 1.3),
            ("rival", (613,), 0),
        ],
    ),
    "an_owner_insists_while_the_sun_would_start_a_taper": (
        Setup(model="d", soc=98.5, imbalance=0.02),
        [RUN, ("weather", (2500,), 200), ("insist", (60,), 40)],
    ),
    "a_battery_is_busy_when_its_data_turns_doubtful": (
        Setup(model="e_v2", soc=98.5),
        [RUN, ("trouble", ("busy", 50), 0.4), ("trouble", ("impossible", 200), 90)],
    ),
    "the_cells_freeze_early_in_a_rest": (
        Setup(model="d", packs=3, soc=98.5, unknowns=1152),
        [
            ("weather", (2500,), 43),
            ("restart", (200,), 3),
            ("trouble", ("frozen", 200), 90),
        ],
    ),
    "a_limit_that_does_not_show_stops_a_charge_in_the_knee": (
        Setup(model="a", soc=98.5, unknowns=2843),
        [("full_charge", (True,), 10), ("trouble_in_knee", ("capped", 3500), 0)],
    ),
    "a_bms_wakes_with_a_cold_pack": (
        Setup(model="e_v1", soc=85, unknowns=8242, shared=True, framing="rtu"),
        [
            ("request", (2500, 300), 10),
            ("reboot", (), 10),
            ("trouble", ("bms_silent", 200), 0),
            ("cross_replies", (32200, 36100, 2), 0),
            ("refuse_reads", (42010, 6, 1), 90),
            ("trouble_in_knee", ("cold", 3420), 10),
        ],
    ),
    "a_rival_charges_between_two_polls_of_a_rest": (
        Setup(
            model="c",
            soc=99.9,
            mode="manual",
            target=900,
            unknowns=8551,
            framing="rtu",
            grid_sign=1,
        ),
        [
            ("balance", (True,), 1.3),
            ("ignore_writes", (42021, 2), 10),
            ("refuse_reads", (42010, 4, 2), 40),
            ("full_charge", (True,), 40),
            ("clock_jump", (-3600,), 40),
            ("rival", (613,), 10),
        ],
    ),
    "a_rival_takes_a_battery_that_the_owner_has_just_taken_back": (
        Setup(
            model="e_v1",
            soc=98.5,
            imbalance=0.02,
            mode="manual",
            target=800,
            firmware="late_cut_off",
            unknowns=6422,
            shared=True,
            framing="rtu",
            grid_sign=1,
        ),
        [
            ("full_charge", (True,), 10),
            ("drop_control", (), 90),
            ("cross_replies", (44002, 35100, 2), 1.3),
            ("choose_mode", ("ai",), 1.3),
            ("trouble", ("refuse_power", 50), 3),
            ("rival", (-777,), 40),
        ],
    ),
    "a_release_is_undone_just_as_the_run_resumes": (
        Setup(
            model="d",
            packs=2,
            soc=98.5,
            imbalance=0.02,
            mode="ai",
            target=900,
            firmware="forgets_mode",
            unknowns=6057,
            framing="rtu",
            grid_sign=1,
        ),
        [
            ("balance", (True,), 1.3),
            ("next_phases", (4,), 40),
            ("undo_write", (42000, 1), 10),
            ("downgrade", (0, True), 40),
        ],
    ),
    "a_grid_sensor_lags_behind_a_release_and_a_take": (
        Setup(soc=98.5, imbalance=0.02, mode="manual", unknowns=3694, grid_sign=1),
        [
            ("full_charge", (True,), 10),
            ("idle", (100,), 1.3),
            ("next_phases", (4,), 3),
            ("undo_write", (42020, 1), 0),
            ("crash", (200,), 1.3),
            ("request", (300, 20), 40),
        ],
    ),
    "an_outage_closes_the_socket_of_a_shared_rtu_connection": (
        Setup(
            model="e_v1",
            packs=2,
            soc=99.9,
            imbalance=0.02,
            mode="manual",
            target=900,
            firmware="late_cut_off",
            unknowns=4956,
            shared=True,
            framing="rtu",
            grid_sign=0,
        ),
        [
            ("request", (2500, 300), 10),
            ("full_charge", (True,), 10),
            ("trouble", ("outage", 8), 3),
            ("trouble", ("cold", 8), 0),
            ("refuse_reads", (32109, 2, 1), 40),
            ("undo_write", (42020, 40), 0.4),
        ],
    ),
    "the_hand_back_of_a_deleted_entry_costs_the_ai_mode": (
        Setup(model="c", firmware="forgets_mode", mode="ai"),
        [RUN, ("delete", (0, False), 40)],
    ),
    "a_mode_is_chosen_during_an_outage": (
        Setup(),
        [RUN, ("trouble", ("outage", 50), 10), ("choose_mode", ("manual",), 200)],
    ),
    "a_mode_is_chosen_just_before_a_reload": (
        Setup(),
        [RUN, ("choose_mode", ("manual",), 0), ("reload", (0,), 90)],
    ),
    "a_crash_follows_the_release_of_a_forgetful_g2_that_is_being_disabled": (
        Setup(model="c", soc=85, mode="ai", firmware="forgets_mode", target=800),
        [RUN, ("crash_at_write", (2, 200), 0), ("disable", (240, False), 90)],
    ),
    "a_crash_follows_the_release_of_a_g2_that_forgets_the_mode": (
        Setup(model="c", firmware="forgets_mode"),
        [RUN, ("crash_at_write", (2, 20), 0), ("balance", (False,), 10)],
    ),
    "a_full_charge_is_refused_low_in_the_knee": (
        Setup(model="e_v1", soc=99.5, target=900, unknowns=1683, grid_sign=1),
        [
            ("full_charge", (True,), 10),
            ("trouble_in_knee", ("refuse_charge", 3490), 90),
        ],
    ),
    "a_crash_follows_a_release_that_the_disk_has_not_noted": (
        Setup(model="c", target=900, firmware="forgets_mode", unknowns=1277),
        [
            RUN,
            ("trouble", ("cold", 8), 0.4),
            ("trouble", ("disk_stall", 8), 0),
            ("crash_at_write", (3, 200), 3),
            ("balance", (True,), 90),
        ],
    ),
    "a_charge_shows_in_the_current_before_the_ac_power": (
        Setup("d", 1, 99.9, 0.02, "manual", firmware="deaf_to_release", unknowns=1580),
        [
            ("request", (2500, 300), 10),
            ("ignore_writes", (42020, 1), 10),
            ("next_phases", (1,), 3),
            ("weather", (400,), 0.4),
            ("trouble", ("impossible", 8), 40),
        ],
    ),
    "the_owner_frees_a_battery_just_after_it_has_ignored_a_release": (
        Setup("c", 1, 85, 0.02, "manual", 900, "deaf_to_release", unknowns=6102),
        [
            ("request", (2500, 300), 10),
            ("cross_replies", (32100, 35110, 1), 1.3),
            ("trouble", ("refuse_release", 8), 0.4),
            ("crash_at_write", (1, 20), 0),
            ("reboot", (), 90),
            ("insist", (60,), 90),
        ],
    ),
    "the_clock_jumps_while_a_full_charge_waits_for_the_grid": (
        Setup(),
        [
            ("full_charge", (True,), 10),
            ("trouble", ("grid_flag", 200), 40),
            ("clock_jump", (3 * 86400,), 90),
        ],
    ),
    "the_sun_drives_a_cell_faster_than_its_register_shows": (
        Setup(model="c", soc=99.5, target=1000, firmware="late_cut_off", unknowns=4141),
        [("weather", (2500,), 40)],
    ),
    "a_client_keeps_asking_of_a_pack_that_cuts_off_late": (
        Setup(model="a", packs=2, soc=99.9, firmware="late_cut_off", unknowns=4988),
        [
            ("request", (2500, 300), 10),
            ("client", ("evcc", 2500), 0.4),
            ("next_phases", (4,), 90),
        ],
    ),
    "a_limit_of_zero_is_stored_in_the_knee": (
        Setup(
            model="c",
            soc=99.5,
            imbalance=0.02,
            mode="manual",
            target=1000,
            unknowns=3588,
            framing="rtu",
            grid_sign=1,
        ),
        [("full_charge", (True,), 10), ("trouble_in_knee", ("capped", 3520), 0)],
    ),
    "a_disk_catches_up_just_after_a_save_was_given_up": (
        Setup(model="c", soc=98.5, imbalance=0.02, mode="ai", unknowns=3333),
        [
            ("balance", (True,), 10),
            ("trouble", ("bms_silent", 200), 40),
            ("drop_control", (), 90),
            ("next_phases", (1,), 3),
            ("ignore_writes", (42020, 1), 90),
            ("request", (0, 300), 3),
            ("trouble", ("disk_stall", 8), 90),
        ],
    ),
}


@pytest.mark.parametrize("name", STORIES)
async def test_story(rig, name):
    world = await play(rig, *STORIES[name])
    assert not world.oracle.breaches, report(world, *STORIES[name])
