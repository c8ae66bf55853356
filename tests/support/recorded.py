"""Putting a past into a real recorder's database."""

from homeassistant.components.recorder import get_instance
from homeassistant.helpers.json import json_dumps
from homeassistant.util import dt as dt_util


async def record(hass, style, rows):
    """Store the rows as if they had ended a second ago. Steady values are left out."""
    recorder, shift = (
        get_instance(hass),
        dt_util.utcnow().timestamp() - rows[-1].seconds - 1,
    )

    def insert():
        connection = recorder.engine.raw_connection()
        run, ids, last = connection.execute, {}, {}
        for entity_id in style.states(rows[0]):
            ids[entity_id] = run(
                "INSERT INTO states_meta (entity_id) VALUES (?)", [entity_id]
            ).lastrowid

        def changes():
            for row in rows:
                for entity_id, (value, attributes) in style.states(row).items():
                    listed = attributes.get("cell_voltages")
                    if last.get(entity_id) == (value, listed):
                        continue
                    last[entity_id] = (value, listed)
                    sql = "INSERT INTO state_attributes (shared_attrs) VALUES (?)"
                    shared = listed and run(sql, [json_dumps(attributes)]).lastrowid
                    yield ids[entity_id], str(value), row.seconds + shift, shared

        connection.executemany(
            "INSERT INTO states (metadata_id, state, last_updated_ts, attributes_id)"
            " VALUES (?, ?, ?, ?)",
            changes(),
        )
        connection.commit()
        count = run("SELECT COUNT(*) FROM states").fetchone()[0]
        connection.close()
        return count

    return await recorder.async_add_executor_job(insert)
