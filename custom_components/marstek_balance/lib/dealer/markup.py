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


def note(*sentences: str) -> str:
    """Return a paragraph of small print."""
    return tag("p", " ".join(filter(None, sentences)), class_="note")


def table(header: Iterable[str], rows: Iterable[str], **attributes: object) -> str:
    """Return a table of rows, with a heading over each column."""
    headings = element("tr", *(tag("th", each) for each in header))
    return element("table", headings, *rows, **attributes)


def row(values: Iterable[object], *, named: bool = False) -> str:
    """Return a table's row. That of the cell which the finding names stands out."""
    cells = (tag("td", each) for each in values)
    return element("tr", *cells, class_="named") if named else element("tr", *cells)


def facts(rows: Iterable[tuple[str, object]]) -> str:
    """Return a table of names and values, without those that are not known."""
    known = (
        element("tr", tag("th", name), tag("td", value))
        for name, value in rows
        if value is not None
    )
    return element("table", *known, class_="facts")
