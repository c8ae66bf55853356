"""The few pieces of HTML that the report is made of. All text is escaped here."""

from collections.abc import Iterable
from html import escape


def tag(name: str, content: object, **attributes: object) -> str:
    """Return an element with text in it."""
    return element(name, escape(str(content)), **attributes)


def element(name: str, *children: str, **attributes: object) -> str:
    """Return an element with other elements in it."""
    listed = "".join(
        f' {key.strip("_").replace("_", "-")}="{escape(str(value))}"'
        for key, value in attributes.items()
    )
    return f"<{name}{listed}>{''.join(children)}</{name}>"


def table(header: Iterable[object], rows: Iterable[Iterable[object]]) -> str:
    """Return a table with a heading over each column."""
    return element("table", _row("th", header), *(_row("td", each) for each in rows))


def facts(rows: Iterable[tuple[str, object]]) -> str:
    """Return a table of names and values, without those that are not known."""
    known = (
        element("tr", tag("th", name), tag("td", value))
        for name, value in rows
        if value is not None
    )
    return element("table", *known, class_="facts")


def _row(name: str, cells: Iterable[object]) -> str:
    return element("tr", *(tag(name, "" if each is None else each) for each in cells))
