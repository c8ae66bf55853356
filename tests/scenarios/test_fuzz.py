"""Whatever bytes arrive or lie on disk, they are understood or cleanly refused."""

import json
from random import Random
import struct

from homeassistant.config_entries import ConfigEntryState
from hypothesis import given, settings, strategies as st
from modbus_connection import ModbusExceptionError, ModbusProtocolError
import pytest

from custom_components.marstek_balance.diagnostics import (
    async_get_config_entry_diagnostics,
)
from custom_components.marstek_balance.lib.control.curve import CurveError, parse_curve
from custom_components.marstek_balance.lib.venus.connection import repair_frames
from custom_components.marstek_balance.lib.venus.gateway import frames
from tests.storage.test_store import FIXTURES, stored
from tests.support.rig import MINUTE, until

seeded = settings(max_examples=400, derandomize=True, database=None, deadline=None)

REPLIES = st.lists(
    st.tuples(
        st.integers(0, 0xFFFF), st.binary(min_size=1, max_size=250), st.booleans()
    ),
    max_size=4,
)


@seeded
@given(st.binary(max_size=40) | st.binary(max_size=40).map(lambda b: b"\0\1\0\0\0" + b))
def test_frame_repair_changes_nothing_but_a_length_of_4(data):
    try:
        repaired = repair_frames(data)
    except ValueError:
        return
    assert all(
        pair[0] == pair[1] or pair == (4, 3)
        for pair in zip(data, repaired, strict=True)
    )
    assert repair_frames(repaired) == repaired


@seeded
@given(REPLIES, st.integers(0, 1000))
def test_frame_repair_mends_any_stream_wherever_it_is_cut(replies, cut):
    sent = meant = b""
    for transaction, body, refused in replies:
        pdu = b"\x83" + body[:1] if refused else b"\x03" + body
        meant += struct.pack(">HHHB", transaction, 0, len(pdu) + 1, 1) + pdu
        sent += struct.pack(">HHHB", transaction, 0, len(pdu) + 1 + refused, 1) + pdu
    assert repair_frames(repair_frames(sent[:cut]) + sent[cut:]) == meant


@seeded
@given(
    st.binary(min_size=7, max_size=7)
    | st.binary(min_size=2, max_size=2).map(lambda b: bytes(5) + b)
)
def test_the_gateway_never_waits_for_more_than_a_frame(data):
    try:
        assert 1 <= frames.parse_header(data).length <= 253
    except ModbusProtocolError:
        assert any(data[2:5]) or data[5] in (0, 1, 255)


@seeded
@given(
    st.sampled_from([3, 6, 16, 0, 131]),
    st.binary(max_size=4),
    st.integers(0, 3),
    st.binary(max_size=7),
)
def test_the_gateway_takes_only_a_request_that_it_can_spell_again(
    function, head, count, tail
):
    for pdu in (
        bytes([function]) + head + tail,
        struct.pack(">BHHB", function, 9, count, 2 * count) + tail,
    ):
        try:
            request = frames.parse_request(pdu)
        except ModbusExceptionError as refusal:
            assert refusal.exception_code in (1, 3)  # noqa: PT017
            continue
        if isinstance(request, frames.Read):
            words = (request.addresses.start, len(request.addresses))
            assert pdu == struct.pack(">BHH", 3, *words)
        else:
            values = list(request.values.values())
            assert pdu.endswith(struct.pack(f">{len(values)}H", *values))
            assert pdu[1:3] == min(request.values).to_bytes(2)


@seeded
@given(
    st.lists(st.sampled_from([*"<>=:;,./%- 0135", "50", "\n", "<50:", ">=60:"])).map(
        "".join
    ),
    st.floats(0, 100),
)
def test_any_curve_that_is_taken_gives_a_share(text, value):
    try:
        curve = parse_curve(text, 0, 100)
    except CurveError:
        return
    assert 0 <= curve.share(value, linear=True) <= curve.share(value, linear=False) <= 1


ODD = [
    None,
    [],
    {},
    "",
    "x",
    -1,
    0,
    1e308,
    10**18,
    True,
    [[]],
    {"9": 1},
    "2026-06-01T07:00:00",
    "9999-12-31T23:59:59+00:00",
]


def places(tree):
    for key in tree if isinstance(tree, dict) else range(len(tree)):
        yield tree, key
        if isinstance(tree[key], dict | list):
            yield from places(tree[key])


def damaged(content, random):
    whole = json.loads(content)
    # By name first, or the many cells would draw most of the damage.
    everywhere = list(places(whole["data"]))
    name = random.choice(sorted({str(key) for _, key in everywhere}))
    holder, key = random.choice(
        [place for place in everywhere if str(place[1]) == name]
    )
    # A value of the right type is the one that gets past a decoder.
    alike = [
        odd
        for odd in ODD
        if isinstance(
            odd, type(holder[key]) | (int if type(holder[key]) is float else None)
        )
    ]
    if (luck := random.random()) < 0.1:
        del holder[key]
    else:
        holder[key] = random.choice(alike if luck < 0.7 else ODD)
    return json.dumps(whole).encode(), f"{key}: {json.dumps(holder):.150}"


async def open_damaged_stores(rig, caplog, seeds):
    """Return what was wrong with each store that did harm."""
    harmful = []
    for seed in seeds:
        random = Random(seed)
        files = {
            "memory": (FIXTURES / "memory_v1_in_a_run.json").read_bytes(),
            "readings": (FIXTURES / "readings_v1_with_excess.json").read_bytes(),
        }
        name = random.choice(["memory", "memory", "memory", "readings"])
        files[name], what = damaged(files[name], random)
        battery = await stored(rig, **files, model="a", soc=99.8)
        caplog.clear()
        await battery.start()
        assert battery.entry.state is ConfigEntryState.LOADED, what
        await until(lambda b=battery: b.venus.time > 2 * MINUTE, 3 * MINUTE, every=10)
        await async_get_config_entry_diagnostics(rig.hass, battery.entry)
        await battery.switch("active_balance", False)
        await battery.unload()
        set_aside = files[name] in battery.disk().values()
        errors = [
            r
            for r in caplog.records
            if r.exc_info or (r.levelname == "ERROR" and not set_aside)
        ]
        if errors or battery.venus.remote:
            harmful.append(
                (
                    seed,
                    what,
                    errors and repr(errors[0].exc_info and errors[0].exc_info[1]),
                )
            )
        await battery.crash(disk={})
        await rig.hass.config_entries.async_remove(battery.entry.entry_id)
    return harmful


@pytest.mark.parametrize("first", [0, 10])
async def test_a_store_with_any_one_value_damaged_opens_or_is_set_aside(
    rig, caplog, first
):
    assert await open_damaged_stores(rig, caplog, range(first, first + 10)) == []
