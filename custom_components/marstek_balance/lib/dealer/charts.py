"""The report's two charts, as SVG that also reads in black and white."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta
import math

from ..health.capacity import WORN_PERCENT
from ..health.cell_model.evidence import Curve, Month
from ..words.texts import Texts
from .markup import element, tag

_WIDTH, _LEFT, _RIGHT, _TOP, _BOTTOM = 680, 60, 66, 10, 36
_ERRORS, _MOST_MONTH_LABELS, _MOST_LARGE_POINTS = 2.1, 8, 60


@dataclass(frozen=True, slots=True)
class _Axes:
    """A chart's height, and the ranges that it shows."""

    height: int
    xs: tuple[float, float]
    ys: tuple[float, float]

    def x(self, value: float) -> float:
        share = (value - self.xs[0]) / (self.xs[1] - self.xs[0] or 1)
        return round(_LEFT + share * (_WIDTH - _LEFT - _RIGHT), 1)

    def y(self, value: float) -> float:
        share = (self.ys[1] - value) / (self.ys[1] - self.ys[0] or 1)
        return round(_TOP + share * (self.height - _TOP - _BOTTOM), 1)

    def line(self, xs: Sequence[float], ys: Sequence[float], kind: str) -> str:
        points = (f"{self.x(x)},{self.y(y)}" for x, y in zip(xs, ys, strict=True))
        return element("polyline", points=" ".join(points), class_=kind)

    def x_label(self, value: float, text: str) -> str:
        y = self.height - _BOTTOM + 15
        return tag("text", text, x=self.x(value), y=y, text_anchor="middle")

    def end_label(self, value: float, text: str) -> str:
        return tag("text", text, x=_WIDTH - _RIGHT + 5, y=self.y(value) + 4)

    def chart(
        self, title: str, y_text: Callable[[float], str], x_title: str, *parts: str
    ) -> str:
        grid = (
            self.line(self.xs, (y, y), "grid")
            + tag("text", y_text(y), x=_LEFT - 5, y=self.y(y) + 4, text_anchor="end")
            for y in _ticks(*self.ys)
        )
        under = tag(
            "text", x_title, x=_WIDTH / 2, y=self.height - 3, text_anchor="middle"
        )
        box = f"0 0 {_WIDTH} {self.height}"
        return element(
            "svg", *grid, *parts, under, viewBox=box, role="img", aria_label=title
        )


def _ticks(low: float, high: float) -> Iterator[float]:
    """Yield round values, of which there are three to seven."""
    rough = (high - low or 1) / 7
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(each * power for each in (1, 2, 5, 10) if each * power >= rough)
    return (n * step for n in range(math.ceil(low / step), math.floor(high / step) + 1))


def _round(tick: float, texts: Texts) -> str:
    return texts.number(tick, len(f"{tick:g}".partition(".")[2]))


def discharge_chart(curve: Curve, bold: tuple[int, str] | None, texts: Texts) -> str:
    """Return every cell over a discharge. `bold` is a cell from 1, and its style."""
    cells = list(zip(*curve.cells_mv, strict=True))
    lowest, highest = min(map(min, cells)), max(map(max, cells))
    axes = _Axes(330, (0, curve.drawn_ah[-1]), (lowest - 10, highest + 10))
    parts = [axes.line(curve.drawn_ah, each, "cell") for each in cells]
    if bold and bold[0] <= len(cells):
        cell, style = bold
        label = f"{texts.text('report_cell')} {cell}"
        parts.append(axes.line(curve.drawn_ah, cells[cell - 1], style))
        parts.append(axes.end_label(cells[cell - 1][-1], label))
    parts += [axes.x_label(ah, _round(ah, texts)) for ah in _ticks(*axes.xs)]
    return axes.chart(
        texts.text("report_discharge"),
        lambda mv: f"{mv:.0f} mV",
        texts.text("report_drawn"),
        *parts,
    )


def history_chart(
    months: Sequence[Month],
    rated_ah: float | None,
    label: Callable[[Month], str],
    texts: Texts,
) -> str:
    """Return each month's capacity with its bounds, in percent if there is a rating."""
    scale, unit = (100 / rated_ah, "%") if rated_ah else (1, "Ah")
    days = [(each.time - months[0].time) / timedelta(days=1) for each in months]
    bounds = [
        [(each.ah + side * _ERRORS * each.error) * scale for side in (-1, 0, 1)]
        for each in months
    ]
    marks: list[float] = [WORN_PERCENT, 100] if rated_ah else []
    values = [value for each in (*bounds, marks) for value in each]
    axes = _Axes(220, (-20, days[-1] + 20), (min(values) - 2, max(values) + 2))
    parts = [axes.line(axes.xs, (mark, mark), "mark") for mark in marks]
    parts.append(axes.line(days, [value for _, value, _ in bounds], "cell"))
    radius = 3 if len(months) <= _MOST_LARGE_POINTS else 1
    # Months can be missing, and two points can be a day apart.
    labelled, room = -math.inf, (axes.xs[1] - axes.xs[0]) / _MOST_MONTH_LABELS
    for month, day, (low, value, high) in zip(months, days, bounds, strict=True):
        parts.append(axes.line((day, day), (low, high), "bounds"))
        parts.append(element("circle", cx=axes.x(day), cy=axes.y(value), r=radius))
        if day - labelled >= room:
            labelled = day
            parts.append(axes.x_label(day, label(month)))
    return axes.chart(
        texts.text("report_history"), lambda y: f"{_round(y, texts)} {unit}", "", *parts
    )
