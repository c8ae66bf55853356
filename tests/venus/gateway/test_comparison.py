"""The same client on two like batteries: one directly, one through the gateway."""

import asyncio
from random import Random

import pytest

from tests.support.client import with_gateway

from .patterns import PATTERNS

WISHES = (2000, 800, 0, -600, -1500, None)
EVENTS = ("wish", "wish", "outage", "redial", "reload", "restart", "crash", "options")
# From the client's next turn: a poll, a hand-back, a take, and the inverter's ramp.
WITHIN_S = 15


class Twins:
    """Both batteries, their clients, and what can happen to them."""

    def __init__(self, random, battery, twin_server, clients):
        self._random, self._battery, self.clients = random, battery, clients
        self._servers = (twin_server, battery.server)

    async def wish(self):
        self.clients[0].wish = self.clients[1].wish = self._random.choice(WISHES)

    async def outage(self):
        for server in self._servers:
            await server.set_reachable(False)
        await asyncio.sleep(self._random.choice([3, 15, 40, 200]))
        for server in self._servers:
            await server.set_reachable(True)

    async def redial(self):
        for client in self.clients:
            client.hang_up()

    async def reload(self):
        await self._battery.reload()

    async def restart(self):
        await self._battery.restart(self._random.choice([5, 60, 400]))

    async def crash(self):
        await self._battery.crash(self._random.choice([5, 60, 400]))
        await self._battery.start()

    async def options(self):
        gain = self._random.randrange(90, 110)
        await self._battery.set_options("estimates", current_gain=gain)


async def compare(rig, pattern, seed, events):
    """Return how long the two powers took to agree after each event."""
    random, now = Random(seed), rig.hass.loop.time
    model = random.choice(["e_v2", "e_v3"])
    options = {"enforce_limits": random.random() < 0.5}
    battery = await with_gateway(rig, model, options=options)
    twin = rig.venus(model)
    twin_server = await rig.serve(twin)
    twin.house_w = battery.venus.house_w = 300
    ports = (twin_server.port, battery.entry.options["gateway_port"])
    twins = Twins(random, battery, twin_server, [pattern(rig.hass, p) for p in ports])
    # A client learns of a broken connection at one turn, and redials at the next.
    allowed_s, delays = 2 * pattern.every_s + WITHIN_S, []
    for event in ["wish", *random.choices(EVENTS, k=events)]:
        if random.random() < 0.3:
            await twins.wish()
        await getattr(twins, event)()
        began = agreed = now()
        while now() - began < allowed_s + 30:
            await asyncio.sleep(0.5)
            if abs(twin.ac_w - battery.venus.ac_w) > 20:
                agreed = now()
        wish = twins.clients[0].wish
        assert twin.ac_w == pytest.approx(-300 if wish is None else wish, abs=20)
        assert agreed - began <= allowed_s, event
        delays.append((event, agreed - began))
    for client in twins.clients:
        await client.stop()
    assert (battery.issues, battery.notifications) == (set(), {})
    return delays


@pytest.mark.parametrize("name", PATTERNS)
async def test_a_client_gets_the_same_power_as_without_us(rig, name):
    await compare(rig, PATTERNS[name], list(PATTERNS).index(name), events=8)
