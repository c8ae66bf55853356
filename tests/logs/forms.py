"""One small log in each program's form. Run as a module, it writes samples/forms."""

import csv
from datetime import UTC, datetime, timedelta
import gzip
import io
from typing import NamedTuple

import openpyxl

from tests.support.sample_log import SAMPLE

FOLDER = SAMPLE.parent / "forms"
CELLS = range(1, 5)


class Line(NamedTuple):
    time: datetime
    current: float
    soc: int
    cells: list


def small_log():
    """Return every other row of the sample's cells 9 to 12. The third is weak."""
    return [
        Line(
            datetime.fromisoformat(row["time"]).replace(tzinfo=UTC),
            float(row["current_a"]),
            int(row["soc"]),
            [float(row[f"cell_{n + 8}_v"]) for n in CELLS],
        )
        for row in list(csv.DictReader(SAMPLE.read_text().splitlines()))[::2]
    ]


def as_text(rows, separator=",", end="\n"):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator=end).writerows(rows)
    return text.getvalue()


def local(line):
    return f"{line.time:%Y-%m-%d %H:%M:%S}"


def table(log):
    return [
        ["time", "current_a", "soc", "temp_c", *(f"cell_{n}_v" for n in CELLS)],
        *([local(each), each.current, each.soc, 25.0, *each.cells] for each in log),
    ]


def by_entity(log):
    """Return each entity's unit and changes."""
    every = {
        "current": ("A", [each.current for each in log]),
        "state_of_charge": ("%", [each.soc for each in log]),
        "temperature_sensor_1": ("°C", [25.0 for _ in log]),
        **{
            f"cell_voltage_{n}": ("V", [each.cells[n - 1] for each in log])
            for n in reversed(CELLS)
        },
    }
    return {
        f"jk_bms_{name}": (
            unit,
            [
                (line.time, value)
                for line, value, last in zip(log, values, [None, *values], strict=False)
                if value != last or line is log[-1]
            ],
        )
        for name, (unit, values) in every.items()
    }


def home_assistant(log):
    rows, hour = [["entity_id", "state", "last_changed"]], log[0].time.replace(minute=0)
    for name, (_, changes) in by_entity(log).items():
        means = [
            (hour - timedelta(hours=n), changes[0][1] * (1 - n / 701))
            for n in range(12, 0, -1)
        ]
        rows += [
            [f"sensor.{name}", value, f"{time:%Y-%m-%dT%H:%M:%S}.000Z"]
            for time, value in means + changes
        ]
    return as_text(rows)


def grafana(log):
    header = ["Time", *(f"Cell {n}" for n in CELLS), "Current", "SoC", "Temperature"]
    rows = [
        [
            int(each.time.timestamp() * 1000),
            *each.cells,
            each.current,
            each.soc,
            25 if each is log[0] else "",
        ]
        for each in log
    ]
    names = ",".join(f'"{name}"' for name in header)
    return f"\ufeffsep=,\r\n{names}\r\n" + as_text(rows, end="\r\n")


def influxdb(log):
    header = ",result,table,_start,_time,_value,_field,_measurement,domain,entity_id"
    notes = [
        "#group,false,false,true,false,false,true,true,true,true",
        "#datatype,string,long,dateTime:RFC3339,dateTime:RFC3339,double"
        + ",string" * 4,
        "#default,_result,,,,,,,,",
    ]
    start, lines = f"{log[0].time:%Y-%m-%d}T00:00:00Z", []
    for number, (name, (unit, changes)) in enumerate(by_entity(log).items()):
        lines += [*notes, header] * (number < 2)
        lines += [
            f",,{number},{start},{time:%Y-%m-%dT%H:%M:%S}Z,{v},value,{unit},sensor,{name}"
            for time, v in changes
        ]
        lines.append("")
    return "\r\n".join(lines)


def jbd(log):
    header = (
        "Date,time,PackVoltage,current,Cell1,Cell2,Cell3,Cell4,Average Vol,MaxCell,"
        "MinCell,RSOC,Remain cap,Full Charge Cap,Cycle Count,temp1,CHG Fet Status"
    )
    rows = [
        [
            *local(each).split(),
            f"{sum(each.cells):.2f}V",
            f"{each.current:.2f}A",
            *(f"{volts:.3f} V" for volts in each.cells),
            f"{sum(each.cells) / 4:.3f} V",
            *(f"{pick(each.cells):.3f} V" for pick in (max, min)),
            *(f"{each.soc}%", f"{each.soc * 1000}mAH", "100000mAH", 12, 25.0, "ON"),
        ]
        for each in log
    ]
    return as_text([header.split(","), *rows])


def jbd_ios(log):
    header = (
        "timestampUTC;totalVoltage;chargingCurrentA;disChargingCurrentA;"
        "remainingCapacityAh;socPercent;t1;c1;c2;c3;c4"
    )
    rows = [
        [
            local(each),
            f"{sum(each.cells):.2f}",
            *(f"{max(0, way * each.current):.2f}" for way in (1, -1)),
            *(f"{each.soc:.2f}", each.soc, 25.0, *each.cells),
        ]
        for each in log
    ]
    return as_text([header.split(";"), *rows], ";")


def victron(log):
    monitor, charger = "Battery Monitor [512]", "Solar Charger [279]"
    columns = [
        ("timestamp", "Europe/Amsterdam (+02:00)", ""),
        (charger, "Current", "A"),
        (monitor, "Voltage", "V"),
        (monitor, "Current", "A"),
        (monitor, "State of charge", "%"),
        (monitor, "Battery temperature", "C"),
        (monitor, "Charge Current Limit (CCL)", "A"),
        *((monitor, f"Cell voltage {n}", "V") for n in CELLS),
    ]
    rows = [
        [
            local(each),
            max(0, each.current + 3),
            round(sum(each.cells), 2),
            *(each.current, each.soc, 25, 50, *each.cells),
        ]
        for each in log
    ]
    return as_text([*zip(*columns, strict=True), *rows])


def workbook(log):
    book, (header, *rows) = openpyxl.Workbook(), table(log)
    book.active.append(["Notes on the garage battery"])
    sheet = book.create_sheet("Log")
    sheet.append(header)
    for line, row in zip(log, rows, strict=True):
        sheet.append([line.time.replace(tzinfo=None), *row[1:]])
    book.save(content := io.BytesIO())
    return content.getvalue()


FORMS = {
    "plain.csv": lambda log: as_text(table(log)),
    "plain.csv.gz": lambda log: gzip.compress(as_text(table(log)).encode(), mtime=0),
    "home_assistant.csv": home_assistant,
    "grafana.csv": grafana,
    "influxdb.csv": influxdb,
    "jbd.csv": jbd,
    "jbd_ios.csv": jbd_ios,
    "victron.csv": victron,
    "workbook.xlsx": workbook,
}


def write(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for name, form in FORMS.items():
        write(FOLDER / name, form(small_log()))
