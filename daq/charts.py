"""A figure as data. The console draws it with plotly.js, and the report with matplotlib."""

from dataclasses import asdict, dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

Style = Literal["points", "crosses", "line", "dashed", "band"]


@dataclass(frozen=True)
class Series:
    name: str  # empty: not in the legend
    style: Style
    colour: int  # an index into the palette; -1 is grey
    x: list[float]
    y: list[float]
    y2: list[float] | None = None  # a band's upper edge, or the points' uncertainty


@dataclass(frozen=True)
class Chart:
    name: str
    title: str
    x_label: str
    y_label: str
    series: list[Series] = field(default_factory=list)
    log_x: bool = False
    log_y: bool = False

    def add(
        self, name: str, style: Style, x: ArrayLike, y: ArrayLike, y2: ArrayLike | None = None, colour: int = 0
    ) -> None:
        columns = np.array([x, y] if y2 is None else [x, y, y2], dtype=np.float64)
        columns = columns[:, np.isfinite(columns).all(axis=0)]
        if columns.size:
            self.series.append(Series(name, style, colour, *columns.tolist()))

    def to_json(self) -> dict[str, Any]:
        return asdict(self)
