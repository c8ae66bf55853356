"""A small log from the simulator. Run as a module, it writes samples/battery.csv."""

from datetime import UTC, datetime, timedelta
from pathlib import Path

from .publisher import rows_of, simulated

SAMPLE = Path(__file__).parents[2] / "samples" / "battery.csv"
BEGAN = datetime(2026, 6, 14, 11, 20, tzinfo=UTC)
WEAK_CELL, LOST_AH = 11, 9


def battery_log():
    """Return a pack with one weak cell, and its full charge, discharge and charge."""
    venus = simulated(imbalance=0.4, fade=6, soc=93, seed=3)
    venus.packs[0].cells[WEAK_CELL - 1].lose_lithium(LOST_AH)
    rows = rows_of(venus, 2400, 60, sun_w=1200)
    rows += rows_of(venus, 4 * 3600, 60, house_w=lambda t: 700 + 900 * (t // 900 % 2))
    return venus.packs[0], rows + rows_of(venus, 3 * 3600, 60, sun_w=1900)


if __name__ == "__main__":
    lines = [
        "time,current_a,soc,temp_c," + ",".join(f"cell_{n}_v" for n in range(1, 17))
    ]
    for row in battery_log()[1]:
        time = f"{BEGAN + timedelta(seconds=row.seconds):%Y-%m-%d %H:%M:%S}"
        cells = ",".join(f"{mv / 1000:.3f}" for mv in row.cells_mv)
        lines.append(f"{time},{row.current + 0:.1f},{row.soc},25.0,{cells}")
    SAMPLE.write_text("\n".join(lines) + "\n")
