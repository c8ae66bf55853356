"""Simulated batteries and a real Home Assistant, on loopback.

Anyone who can connect there is Home Assistant's owner. It reaches no other host, so
brand icons and maps stay blank. Restarting it ends the demo. Its clock is always real.

To add a scenario, write a module like `scenarios/taper` and list it in `SCENARIOS`.
`demo.ha` alone gives a Home Assistant without batteries. The browser tests do this:

    async with set_stage(tmp_path, choose_port(0), taper.make_batteries()) as stage:
        await stage.devices[0].wait_for("integration_status", "resting")
        ...  # Point the browser at stage.api.url.
"""
