"""A client for Home Assistant's REST and WebSocket APIs."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import Any

from aiohttp import ClientConnectionError, ClientSession

from ..errors import DemoError
from .process import Instance

START_LIMIT_S = 120

type Json = dict[str, Any]


class Api:
    """The owner's view of one Home Assistant."""

    def __init__(self, session: ClientSession, url: str) -> None:
        self.url = url
        self._session = session
        self._token = ""

    async def log_in(self) -> None:
        """Get a token as a browser on loopback does: without a password."""
        client = {"client_id": f"{self.url}/"}
        flow = await self.post(
            "/auth/login_flow",
            {**client, "handler": ["trusted_networks", None], "redirect_uri": self.url},
        )
        if "result" not in flow:
            raise DemoError("Home Assistant asks for a login")
        grant = {**client, "grant_type": "authorization_code", "code": flow["result"]}
        tokens = await self._request("POST", "/auth/token", data=grant)
        self._token = tokens["access_token"]

    async def get(self, path: str) -> Any:
        """Read a REST resource."""
        return await self._request("GET", path)

    async def post(self, path: str, body: Json) -> Any:
        """Post to a REST resource."""
        return await self._request("POST", path, json=body)

    async def command(self, kind: str, **fields: object) -> Any:
        """Run a WebSocket command. A connection each lets tasks share the client."""
        async with self._session.ws_connect(f"{self.url}/api/websocket") as socket:
            await socket.receive_json()
            await socket.send_json({"type": "auth", "access_token": self._token})
            await socket.receive_json()
            await socket.send_json({"id": 1, "type": kind, **fields})
            reply = await socket.receive_json()
        if not reply["success"]:
            raise DemoError(f"{kind} failed: {reply['error']}")
        return reply["result"]

    async def state(self, entity_id: str) -> Json:
        """Return an entity's state and attributes."""
        state: Json = await self.get(f"/api/states/{entity_id}")
        return state

    async def notifications(self) -> list[Json]:
        """Return the persistent notifications."""
        return list(await self.command("persistent_notification/get"))

    async def _request(self, method: str, path: str, **body: Any) -> Any:
        headers = {"Authorization": f"Bearer {self._token}"} if self._token else {}
        async with self._session.request(
            method, self.url + path, headers=headers, **body
        ) as response:
            if not response.ok:
                raise DemoError(f"{method} {path} failed: {await response.text()}")
            return await response.json()


@asynccontextmanager
async def connect(instance: Instance) -> AsyncIterator[Api]:
    """Wait until Home Assistant has started, and stay logged in."""
    async with ClientSession() as session:
        api = Api(session, instance.url)
        try:
            await asyncio.wait_for(_wait_until_running(api, instance), START_LIMIT_S)
        except TimeoutError:
            raise DemoError("Home Assistant did not start in time") from None
        renewal = asyncio.create_task(_stay_logged_in(api))
        try:
            yield api
        finally:
            renewal.cancel()


async def _wait_until_running(api: Api, instance: Instance) -> None:
    while True:
        instance.raise_if_down()
        with suppress(ClientConnectionError):
            await api.log_in()
            config = await api.get("/api/config")
            # Two demos that start together may both have found the port free.
            if config["config_dir"] != str(instance.directory):
                raise DemoError(f"another Home Assistant has taken {instance.url}")
            if config["state"] == "RUNNING":
                return
        await asyncio.sleep(0.5)


async def _stay_logged_in(api: Api) -> None:
    while True:
        # A token lasts half an hour.
        await asyncio.sleep(20 * 60)
        await api.log_in()
