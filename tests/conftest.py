import asyncio
import logging
from unittest.mock import patch

from homeassistant.helpers import recorder as recorder_helper
from homeassistant.setup import async_setup_component
import pytest

from .support.clock import Clock
from .support.rig import Rig


@pytest.fixture(autouse=True)
def enable_event_loop_debug():
    """Leave asyncio's debug mode off: it takes simulated time for slow callbacks."""
    logging.getLogger("pymodbus").setLevel(logging.INFO)
    for chatty in ("sqlalchemy.engine", "homeassistant"):
        logging.getLogger(chatty).setLevel(logging.WARNING)


@pytest.fixture
async def clock(configure_event_loop):
    with Clock(asyncio.get_running_loop()).installed() as clock:
        yield clock


@pytest.fixture
def hass_storage(clock):
    """Store in real files, and start the clock before Home Assistant."""
    return {}


@pytest.fixture
def hass_config_dir(tmp_path):
    return str(tmp_path)


@pytest.fixture
async def rig(hass, clock, enable_custom_integrations, socket_enabled):
    # The serial form loads it, and it would scan this computer.
    hass.config.components.add("usb")
    rig = Rig(hass, clock)
    yield rig
    await rig.close()


@pytest.fixture
async def recorder(hass, clock):
    """Start a real recorder. Its thread needs real time to start and to stop."""
    clock.real_time = True
    recorder_helper.async_initialize_recorder(hass)
    assert await async_setup_component(hass, "recorder", {"recorder": {}})
    await hass.async_block_till_done()
    await (instance := recorder_helper.get_instance(hass)).async_block_till_done()
    clock.real_time = False
    yield instance
    clock.real_time = True


@pytest.fixture
def all_enabled():
    default = "homeassistant.helpers.entity.Entity.entity_registry_enabled_default"
    with patch(default, property(lambda _: True)):
        yield
