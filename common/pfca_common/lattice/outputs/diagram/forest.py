"""The geometry of a forest plot, for the picture and the report: a logarithmic axis, and each ratio's mark on it."""

import math
from collections.abc import Iterable

from pfca_common.associations.ratios import Ratio
from pfca_common.lattice.outputs.diagram.drawing import ATTRIBUTE_INK, INK, OBJECT_INK

GRID_INK = "#e3e8ee"

_ROUND = (1, 2, 5, 3, 1.5, 4, 8, 1.25)  # the roundest first
_SMALLEST = 0.005  # stands for a bound that two decimals make 0, which a logarithmic axis lacks
_TICK_GAP = 0.12
_INSET = 0.06  # room for the outer ticks' labels


class Axis:
    """A logarithmic axis that holds 1 and every interval in full.

    Without a `width` in pixels, the axis fills the element that it is drawn in.
    """

    def __init__(self, ratios: Iterable[Ratio | None], width: int | None = None) -> None:
        self._width = width
        given = list(filter(None, ratios))
        low = min([1, *(each.low or _SMALLEST for each in given)])
        high = max([_ROUND[-1], *(each.high for each in given)])
        powers = range(math.floor(math.log10(low)), math.floor(math.log10(high)) + 2)
        values = [digits * 10.0**power for digits in _ROUND for power in powers]
        self._low, self._high = max(v for v in values if v <= low), min(v for v in values if v >= high)
        self._ticks = [1.0]
        for value in (self._high, self._low, *values):
            is_clear = all(abs(self._share(value) - self._share(tick)) >= _TICK_GAP for tick in self._ticks)
            if is_clear and self._low <= value <= self._high:
                self._ticks.append(value)
        self._ticks.sort()

    def labels(self, y: int) -> str:
        return "".join(
            f'<text class="tick" x="{self._x(tick)}" y="{y}" text-anchor="middle" fill="{INK}">{_label(tick)}</text>'
            for tick in self._ticks
        )

    def grid(self, top: int, bottom: int) -> str:
        return "".join(self.line(tick, top, bottom) for tick in self._ticks)

    def line(self, tick: float, top: int, bottom: int | str) -> str:
        """The line at 1, which means no difference, stands out."""
        name, ink, x = *(("one", OBJECT_INK) if tick == 1 else ("grid", GRID_INK)), self._x(tick)
        return f'<line class="{name}" x1="{x}" x2="{x}" y1="{top}" y2="{bottom}" stroke="{ink}"/>'

    def mark(self, ratio: Ratio | None, y: int | str) -> str:
        """A ratio's mark on the axis. A row without a ratio has no place there, and gets words instead."""
        if ratio is None:
            place = f'x="{self._x(self._high)}" y="{y}" dx="-4" dy="4" text-anchor="end"'
            return f'<text class="no-ratio" {place} font-style="italic" fill="{OBJECT_INK}">no ratio</text>'
        ends = f'x1="{self._x(ratio.low)}" x2="{self._x(ratio.high)}" y1="{y}" y2="{y}"'
        line = f'<line class="interval" {ends} stroke="{ATTRIBUTE_INK}" stroke-width="1.6"/>'
        if ratio.value is None:
            return line
        return f'{line}<circle class="marker" cx="{self._x(ratio.value)}" cy="{y}" r="3.5" fill="{ATTRIBUTE_INK}"/>'

    def _share(self, ratio: float) -> float:
        distance, length = math.log(max(ratio, self._low) / self._low), math.log(self._high / self._low)
        return _INSET + (1 - 2 * _INSET) * distance / length

    def _x(self, ratio: float) -> str:
        return f"{self._share(ratio):.2%}" if self._width is None else f"{self._share(ratio) * self._width:.1f}"


def _label(tick: float) -> str:
    return f"{tick:g}" if tick < 10_000 else f"{tick / 1e3:g}k" if tick < 1e6 else f"{tick / 1e6:g}M"
