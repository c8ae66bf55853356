"""Prints the rows that benchmarks record, as a Markdown table for each file."""

from collections import defaultdict

import pytest


@pytest.fixture
def row(request, record_property):
    """Return a function that adds a row, given as a dict of columns."""
    order = request.session.items.index(request.node)
    return lambda table, columns: record_property("row", [table, order, columns])


def pytest_terminal_summary(terminalreporter):
    tables = defaultdict(list)
    for outcome in ("passed", "failed", "xfailed"):
        for report in terminalreporter.getreports(outcome):
            for name, value in report.user_properties:
                if name == "row":
                    tables[value[0]].append(value[1:])
    for table, rows in sorted(tables.items()):
        rows = [columns for _, columns in sorted(rows, key=lambda row: row[0])]
        terminalreporter.section(table)
        for cells in (rows[0], ["---"] * len(rows[0]), *(r.values() for r in rows)):
            terminalreporter.line("| " + " | ".join(map(str, cells)) + " |")
