"""The blueprint that copies a limit to an inverter's setting."""

import asyncio
from itertools import cycle, islice

from homeassistant.components import persistent_notification
import pytest

from tests.support.copying import Numbers, start_copying, stop_copying
from tests.support.publisher import Publisher, Row
from tests.support.rig import DAY, HOUR, MINUTE, Battery
from tests.support.stamps import simulated_stamps

LIMIT, TARGET = "sensor.limit", "number.setting"


class Inverter:
    def __init__(self, hass):
        self.hass, self.numbers, self.writes = hass, Numbers(hass), []
        # What it makes of a write. With None, the write is lost.
        self.keeps = lambda value: value

    async def start(self, value, *, safe=20, limit=LIMIT, **number):
        usual = {"unit": "A", "least": 0, "most": 200, "step": 1}
        self.numbers.add(TARGET, float(value), self._take, **usual | number)
        if limit == LIMIT:
            self.hass.states.async_set(LIMIT, value if value > 0 else "unknown")
        inputs = {"limit": limit, "target": TARGET, "safe_value": safe}
        await start_copying(self.hass, inputs)

    async def told(self, limit, seconds=1):
        if limit is None:
            self.hass.states.async_remove(LIMIT)
        else:
            self.hass.states.async_set(LIMIT, limit)
        await asyncio.sleep(seconds)
        return self.value

    @property
    def value(self):
        return float(self.hass.states.get(TARGET).state)

    @property
    def warnings(self):
        shown = persistent_notification._async_get_or_create_notifications(self.hass)
        return [item["message"] for item in shown.values()]

    def _take(self, value):
        self.writes.append(value)
        return None if (kept := self.keeps(value)) is None else float(kept)


@pytest.fixture
async def really_stamped(rig, hass, caplog):
    yield Inverter(hass)
    await stop_copying(hass)
    assert not [r for r in caplog.get_records("call") if r.levelname == "ERROR"]


@pytest.fixture
def inverter(really_stamped, clock):
    with simulated_stamps(clock):
        yield really_stamped


async def test_it_lowers_at_once_and_raises_after_the_pause(inverter):
    await inverter.start(60)
    assert [await inverter.told(limit) for limit in (50.9, 40, 80)] == [50, 40, 40]
    assert await inverter.told(80, 14 * MINUTE) == 40
    assert await inverter.told(80, MINUTE) == 80
    assert inverter.writes == [50, 40, 80] and not inverter.warnings


@pytest.mark.parametrize("gone", ["unavailable", "unknown", None])
async def test_without_a_limit_it_only_lowers(inverter, gone):
    await inverter.start(60)
    await asyncio.sleep(5)
    assert [await inverter.told(gone, seconds) for seconds in (29, 2)] == [60, 20]
    assert await inverter.told(5) == 5
    assert await inverter.told(gone, 2 * HOUR) == 5
    await inverter.hass.services.async_call(
        "automation", "trigger", {"entity_id": "all"}, blocking=True
    )
    assert inverter.writes == [20, 5]


@pytest.mark.parametrize(("before", "after"), [(60, 20), (5, 5)])
async def test_a_shutdown_only_lowers(inverter, hass, before, after):
    await inverter.start(before)
    await asyncio.sleep(HOUR)
    await Battery(hass, None, None, None).run_shutdown_jobs()
    assert inverter.value == after


async def test_frozen_cells_stay_at_0_a_when_the_bms_drops_out(inverter, hass):
    publisher, probe = Publisher(hass), "sensor.bms_cell_temperature"
    hass.states.async_set(probe, "-5", {"unit_of_measurement": "°C"})
    rows = [Row(t, 0, (3300 + t // 5 % 2,) * 16, 50) for t in range(0, 300, 5)]
    battery = await publisher.watch(rows[0], capacity_ah=100, temperature_entity=probe)
    await battery.set_options(
        "inverter", max_charge_current=60, max_discharge_current=100
    )
    await inverter.start(60, limit=battery.entity_id("charge_current_limit"))
    await publisher.play(rows)
    assert inverter.value == 0
    for entity_id in (probe, *publisher.style.states(rows[0])):
        hass.states.async_set(entity_id, "unavailable")
    await asyncio.sleep(HOUR)
    assert inverter.value == 0 and inverter.writes[-1] == 0


@pytest.mark.parametrize(
    ("start", "limit", "keeps", "warned"),
    [
        (20, 100, 90, False),
        (90, 100, 90, False),
        (20, 33, 30, False),
        (60, 33, 35, True),
    ],
)
async def test_an_inverter_that_caps_or_rounds_gets_few_writes(
    inverter, start, limit, keeps, warned
):
    inverter.keeps = lambda _: keeps
    await inverter.start(start)
    await inverter.told(limit, 6 * HOUR)
    assert inverter.value == keeps and len(inverter.writes) <= 5
    await asyncio.sleep(2 * DAY)
    assert len(inverter.writes) <= 7
    assert bool(inverter.warnings) == warned


@pytest.mark.parametrize(("limits", "keeps"), [((100, 97), 90), ((33, 32), 35)])
async def test_it_gets_few_writes_although_the_limit_moves(inverter, limits, keeps):
    inverter.keeps = lambda _: keeps
    await inverter.start(60)
    for limit in islice(cycle(limits), DAY // (3 * MINUTE)):
        await inverter.told(limit, 3 * MINUTE)
    assert len(inverter.writes) <= 12
    inverter.keeps = lambda value: value
    assert await inverter.told(10) == 10


async def test_an_inverter_that_takes_a_value_back_gets_few_writes(inverter, hass):
    def briefly(value):
        hass.loop.call_later(20, inverter.numbers.show, TARGET, 90.0)
        return value

    inverter.keeps = briefly
    await inverter.start(20)
    await inverter.told(100, DAY)
    assert inverter.value == 90 and len(inverter.writes) <= 5


@pytest.mark.parametrize(("limit", "wanted"), [(0, 0), ("unavailable", 20), (100, 100)])
async def test_a_lost_write_is_repeated(inverter, limit, wanted):
    await inverter.start(60)
    await asyncio.sleep(5 * HOUR)
    inverter.keeps = lambda value: value if len(inverter.writes) > 1 else None
    assert await inverter.told(limit, 17 * MINUTE if wanted > 60 else 61) == wanted
    assert len(inverter.writes) == 2 and not inverter.warnings


async def test_the_owner_is_told_of_an_inverter_that_keeps_more(inverter):
    inverter.keeps = lambda _: None
    await inverter.start(60)
    await inverter.told(0, 10 * MINUTE)
    assert inverter.writes == [0, 0, 0]
    (warning,) = inverter.warnings
    assert "60.0 A" in warning and "limit of 0" in warning


async def test_a_setting_that_someone_else_raises_is_lowered_again(inverter):
    await inverter.start(60)
    await inverter.told(30, HOUR)
    inverter.numbers.show(TARGET, 100.0)
    assert await inverter.told(30) == 30


@pytest.mark.parametrize(
    ("number", "off", "limit", "written"),
    [
        ({"unit": "A", "least": -1, "step": 10}, -1, 3.3, 3.3),
        ({"unit": "A", "least": -1, "step": 1}, -1, 3.3, 3),
        ({"unit": "A", "least": -1, "step": 1}, -1, 0, 0),
        ({"unit": "A", "least": -1, "step": 1}, -1, 500, 200),
        ({"unit": "V", "least": 0, "step": 1}, 0, 55.2, 55.2),
        ({"unit": "V", "least": 0, "step": 0.1}, 0, 55.28, 55.2),
        ({"unit": "V", "least": 0, "step": 0.1}, 0, 0, 0.1),
        ({"unit": "V", "least": 48, "step": 0.1}, 55, 46.4, 48),
    ],
)
async def test_steps_ranges_and_off_values(inverter, number, off, limit, written):
    await inverter.start(off, **number)
    assert await inverter.told(limit) == written
    await asyncio.sleep(HOUR)
    assert inverter.writes == [written]


@pytest.mark.parametrize("start", [5, 60])
async def test_a_setting_that_cannot_go_as_low_as_the_limit_is_told(inverter, start):
    await inverter.start(start, least=5)
    assert await inverter.told(0, HOUR) == 5
    (warning,) = inverter.warnings
    assert "no lower than 5" in warning


async def test_its_timers_hold_when_the_stamps_are_of_another_clock(really_stamped):
    inverter = really_stamped
    inverter.keeps = lambda value: value if len(inverter.writes) > 1 else None
    await inverter.start(60)
    assert [await inverter.told(30, seconds) for seconds in (1, 61)] == [60, 30]
    assert await inverter.told(50, 13 * MINUTE) == 30
    assert await inverter.told(50, 3 * MINUTE) == 50
    assert await inverter.told("unavailable", 31) == 20
    inverter.keeps = lambda _: 90
    assert await inverter.told(100, 6 * HOUR) == 90
    assert len(inverter.writes) <= 7


@pytest.mark.parametrize(
    ("ours", "limit", "theirs", "value"),
    [
        ("mA", 30000, "A", 20),
        ("mA", 30000, None, 20),
        ("V", 55, "A", 20),
        ("A", 30, "Amps", 30),
        ("A", 30, None, 30),
    ],
)
async def test_a_limit_in_another_unit_is_no_limit(
    inverter, hass, ours, limit, theirs, value
):
    await inverter.start(40, unit=theirs)
    hass.states.async_set(LIMIT, limit, {"unit_of_measurement": ours})
    await asyncio.sleep(HOUR)
    assert inverter.writes == [value]
    assert ["same unit" in each for each in inverter.warnings] == [True] * (value == 20)
