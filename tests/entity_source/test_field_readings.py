"""What owners' watched batteries do at the top and at the bottom. They have 100 Ah."""

import pytest

from tests.support.publisher import (
    Publisher,
    Row,
    Style,
    per_cell,
    rows_of_cycle,
    simulated,
)

DEGRADED = "Possible degraded cell - Venus"


def stretch(seconds, current, high_mv, low_mv, soc):
    """Return rows in which each pair goes from its first value to its second."""

    def at(value, share):
        first, last = value if isinstance(value, tuple) else (value, value)
        return first + (last - first) * share

    rows, steps = [], seconds // 10
    for step in range(1, steps + 1):
        amperes, high, low, percent = (
            at(value, step / steps) for value in (current, high_mv, low_mv, soc)
        )
        cells_mv = (round(low), round(low) + 2, round(low) + 3, round(high))
        rows.append(Row(0, round(amperes, 1), cells_mv, round(percent)))
    return rows


def timed(*stretches):
    rows = [row for each in stretches for row in each]
    return [row._replace(seconds=10 * index) for index, row in enumerate(rows)]


def absorption(high_mv=3470, low_mv=3440):
    return (
        stretch(60, 0, 3325, 3320, 90)
        + stretch(900, 30, (3370, high_mv), (3365, low_mv), (90, 98))
        + stretch(900, (10, 2), (high_mv - 6, high_mv), (low_mv - 6, low_mv), (98, 100))
    )


LOAD = stretch(1200, -30, (3330, 3290), (3325, 3285), (100, 90))
REST = stretch(180, 0, (3440, 3430), (3420, 3410), 100)


async def watch(hass, rows, style=None):
    publisher = Publisher(hass, style)
    battery = await publisher.watch(rows[0], name="Venus", capacity_ah=100)
    await publisher.play(rows)
    return battery, publisher


@pytest.mark.parametrize("every_s", [0, 60])
async def test_absorption_that_turns_into_a_load_is_read_each_day(rig, hass, every_s):
    days = timed(*[absorption() + LOAD] * 3)
    battery, _ = await watch(hass, days, Style(every_s=every_s))
    await battery.reload()
    assert [(each.kind, each.delta_mv) for each in battery.readings] == [
        ("tail", 30)
    ] * 3
    assert (battery.state("delta_trend"), battery.notifications) == ("stable", {})
    assert battery.attributes("imbalance").get("high") is None


async def test_a_wide_tail_raises_no_alert(rig, hass):
    battery, _ = await watch(hass, timed(*[absorption(3580, 3410) + LOAD] * 2))
    assert [each.delta_mv for each in battery.readings] == [170, 170]
    assert battery.notifications == {}


async def test_a_rest_soon_after_a_short_load_is_read_instead_of_the_tail(rig, hass):
    kettle = stretch(90, -20, (3380, 3360), (3370, 3350), 100)
    refill = stretch(180, 10, (3420, 3470), (3410, 3440), 100)
    battery, _ = await watch(hass, timed(absorption(), kettle, refill, REST, LOAD))
    assert [each.kind for each in battery.readings] == ["cut_off"]


async def test_a_tail_does_not_undo_what_a_rested_reading_has_shown(rig, hass):
    battery, _ = await watch(hass, timed(absorption(), REST, LOAD, absorption(), LOAD))
    assert [each.kind for each in battery.readings] == ["cut_off", "tail"]
    assert battery.state("advice") == "nothing_to_do"


def in_steps_of_10_mv(cells_mv):
    return per_cell()([round(mv, -1) for mv in cells_mv])


@pytest.mark.parametrize(
    ("style", "blamed"),
    [(Style(), True), (Style(in_steps_of_10_mv), False), (Style(every_s=300), False)],
)
async def test_a_source_that_cannot_clear_a_pack_blames_no_cell(
    rig, hass, style, blamed
):
    rest = stretch(900, 0, (3550, 3530), (3375, 3365), 100)
    rows = timed(*[absorption(3590, 3400) + rest + LOAD] * 3)
    battery, _ = await watch(hass, rows, style)
    assert [each.delta_mv >= 150 for each in battery.readings] == [True] * 3
    assert (DEGRADED in battery.notifications) is blamed


async def test_steps_of_10_mv_over_a_whole_cycle_make_no_cell_suspect(rig, hass):
    rows = rows_of_cycle(simulated(imbalance=2.5), 10)
    battery, _ = await watch(hass, rows, Style(in_steps_of_10_mv))
    assert len(battery.readings) == 2
    assert DEGRADED not in battery.notifications
    assert battery.state("advice") != "ask_dealer"


def run_down(seconds, current, soc=17):
    return (
        stretch(60, 0, 3230, 3220, soc + 3)
        + stretch(600, -15, (3200, 3120), (3190, 3000), (soc + 3, soc))
        + stretch(seconds, current, (3090, 3070), (2845, 2810), soc)
        + stretch(300, 0, (3150, 3170), (3020, 3060), soc)
    )


async def test_a_cell_that_is_empty_at_17_percent_calls_for_a_full_charge(rig, hass):
    battery, publisher = await watch(hass, timed(run_down(180, -15)))
    assert battery.state("advice") == "full_charge_due"
    assert "showed 17 %" in battery.attributes("advice")["message"]
    await battery.reload()
    await publisher.play(timed(stretch(600, 30, (3250, 3330), (3240, 3320), (17, 22))))
    assert battery.state("advice") == "full_charge_due"
    await publisher.play(timed(absorption(), REST))
    assert battery.state("advice") != "full_charge_due"


@pytest.mark.parametrize(
    "rows", [run_down(10, -15), run_down(180, -120), run_down(180, -15, soc=4)]
)
async def test_a_dip_a_sag_or_a_true_soc_calls_for_none(rig, hass, rows):
    battery, _ = await watch(hass, timed(rows))
    assert battery.state("advice") == "learning"
