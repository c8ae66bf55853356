import asyncio

import pytest

from custom_components.marstek_balance.lib.venus.addresses import spans_of
from tests.support.client import Client, RefusedError, with_gateway
from tests.support.rig import MINUTE, MODELS

BLOCKS = [(30001, 1), (30006, 1), (32104, 1), (33000, 4), (35000, 3), (37007, 2)]


async def load(rig, clients, every_s, minutes=5):
    """Return the requests that reach a battery while clients poll it out of step."""
    battery = await with_gateway(rig)

    async def poll(delay_s):
        client, loop = await Client.of(rig, battery), asyncio.get_running_loop()
        await asyncio.sleep(delay_s)
        while True:
            started = loop.time()
            for block in BLOCKS:
                await client.read(*block)
            await asyncio.sleep(started + every_s - loop.time())

    tasks = [asyncio.create_task(poll(n * every_s / clients)) for n in range(clients)]
    await asyncio.sleep(30)
    before = battery.venus.stats.requests
    done, _ = await asyncio.wait(tasks, timeout=minutes * MINUTE)
    assert not done
    for task in tasks:
        task.cancel()
    requests = battery.venus.stats.requests - before
    await battery.unload()
    return requests


@pytest.mark.parametrize("every_s", [2, 5])
async def test_five_clients_are_hardly_more_load_than_one(rig, every_s):
    assert await load(rig, 5, every_s, 2) <= 1.2 * await load(rig, 1, every_s, 2)


@pytest.mark.parametrize("model", MODELS)
async def test_every_valid_span_reads_as_on_the_battery(rig, model):
    battery = await with_gateway(rig, model, noise_mv=0)
    client = await Client.of(rig, battery)
    for span in set(spans_of(battery.entry.runtime_data.view.model).values()):
        expected = battery.venus.read(span.start, len(span))
        assert await client.read(span.start, len(span)) == expected
    assert battery.venus.stats.refused == 0


async def test_reads_that_trouble_a_battery_are_made_safe(rig):
    battery = await with_gateway(rig, "d", noise_mv=0)
    client = await Client.of(rig, battery)
    assert await client.read(36103) == [0] != battery.venus.read(36103)
    assert await client.read(34000, 34) == battery.venus.read(34000, 34)
    assert await client.read(32100, 6) == battery.venus.read(32100, 6)


async def test_a_client_sees_a_change_at_its_next_read(rig):
    battery = await with_gateway(rig)
    client = await Client.of(rig, battery)
    for house_w in (300, 900, 0):
        battery.venus.house_w = house_w
        await asyncio.sleep(3)
        assert await client.read(30006) == [house_w]


@pytest.mark.parametrize(
    ("pdu", "code"),
    [
        *((f"03{a:04x}{n:04x}", 2) for a, n in ((32103, 1), (38000, 1), (30000, 9))),
        *((f"03{a:04x}{n:04x}", 2) for a, n in ((31101, 1), (44000, 1), (65535, 2))),
        *((f"06{a:04x}55aa", 2) for a in (40000, 41000, 41100, 45000, 30001, 44100)),
        ("10a41000020455aa0001", 2),
        ("0375300000", 3),
        ("037530007e", 3),
        ("06a4100001", 3),
        ("06a42409c5", 3),
        ("10a42400020300", 3),
        ("03", 3),
        ("0475300001", 1),
        ("2b0e0100", 1),
    ],
)
async def test_the_gateway_itself_refuses_what_is_invalid_or_harmful(rig, pdu, code):
    battery = await with_gateway(rig)
    client, before = await Client.of(rig, battery), battery.venus.stats.requests
    with pytest.raises(RefusedError) as refusal:
        await client.ask(bytes.fromhex(pdu))
    assert (refusal.value.code, battery.venus.stats.requests) == (code, before)
    assert await client.read(32104) == [50]


async def test_another_unit_id_is_refused(rig):
    client = await Client.of(rig, await with_gateway(rig))
    client.unit = 7
    with pytest.raises(RefusedError, match="10"):
        await client.read(32104)


async def test_greedy_clients_do_not_starve_our_own_polls(rig):
    battery = await with_gateway(rig, "d", soc=98)
    spans = sorted(
        set(spans_of(battery.entry.runtime_data.view.model).values()), key=min
    )
    answers = 0

    async def scan(offset):
        nonlocal answers
        client = await Client.of(rig, battery)
        while True:
            for span in spans[offset::8]:
                await client.read(span.start, len(span))
                answers += 1
                await asyncio.sleep(0.5)

    tasks = [asyncio.create_task(scan(offset)) for offset in range(8)]
    battery.venus.sun_w = 2500
    await battery.until_readings(1)
    assert not any(task.done() for task in tasks)
    for task in tasks:
        task.cancel()
    assert (battery.readings[0].kind, answers > 500) == ("taper", True)
    stop = next(
        w for w in battery.venus.stats.writes if (w.address, w.value) == (42010, 0)
    )
    assert stop.max_cell_mv < 3584


async def test_a_range_that_the_firmware_lacks_is_asked_for_once(rig):
    battery = await with_gateway(rig)
    del battery.venus._device._table.sources[37024]
    client = await Client.of(rig, battery)
    for _ in range(3):
        assert await client.read(37005) == [50]
        with pytest.raises(RefusedError, match="2"):
            await client.read(37024)
        await asyncio.sleep(15)
    assert battery.venus.stats.refused == 2


async def test_a_battery_that_does_not_answer_gives_exception_11(rig):
    battery = await with_gateway(rig)
    client = await Client.of(rig, battery)
    battery.server.faults.silent = True
    with pytest.raises(RefusedError, match="11"):
        await client.read(37005)
