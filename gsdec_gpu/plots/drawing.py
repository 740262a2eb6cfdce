"""A figure as plain data, from which Matplotlib and pgfplots draw the same picture."""

from dataclasses import dataclass

# The positions of a legend inside a panel, by Matplotlib's names, as fractions of the panel's width and height.
LEGEND_PLACES = {
    f"{row} {column}".replace("center center", "center"): (x, y)
    for row, y in (("lower", 0.0), ("center", 0.5), ("upper", 1.0))
    for column, x in (("left", 0.0), ("center", 0.5), ("right", 1.0))
}


@dataclass
class Series:
    """One line or set of markers in a panel. A series without points is only a key in the legend.

    `line` and `marker` are in Matplotlib's notation, where "" means none. A series with `intervals` gets error bars,
    and `hollow` markers are white inside.
    """

    label: str | None
    points: list[tuple[float, float]]
    colour: str
    line: str = "-"
    marker: str = ""
    hollow: bool = False
    intervals: list[tuple[float, float]] | None = None
    marker_size: float = 3.5
    line_width: float = 1.0


@dataclass
class Panel:
    """One pair of axes and its series. `x_limits` are left, then right.

    `x_label` may hold TeX mathematics, unless `is_users_x` says that a user has written it.
    """

    title: str | None
    x_label: str
    y_label: str
    x_limits: tuple[float, float]
    y_limits: tuple[float, float]
    has_log_x: bool
    series: list[Series]
    is_users_x: bool = False

    @property
    def labels(self) -> list[str]:
        return [series.label for series in self.series if series.label is not None]


@dataclass
class Drawing:
    """The panels of a figure, with what they share.

    `width` and `height` are in inches. Without a width, the figure is sized for a screen. `legend` is one of
    LEGEND_PLACES, "below" or "none", or None to choose by the legend's size.
    """

    panels: list[Panel]
    title: str | None
    credit: str | None
    width: float | None
    height: float | None = None
    legend: str | None = None
    math_labels: bool = False

    def legend_place(self, panel: Panel) -> str:
        """Return the user's choice. By default a short legend goes under the curves, and a long one below the panel."""
        if self.width and self.width / self.columns < 5:
            is_long = len(panel.labels) > 4 or max(map(len, panel.labels)) > 20
        else:
            is_long = len(panel.labels) > 12 or (self.credit is not None and len(self.panels) > 1)
        return self.legend or ("below" if is_long else "lower left")

    @property
    def rows(self) -> int:
        return -(-len(self.panels) // self.columns)

    @property
    def columns(self) -> int:
        # A panel needs about this many inches for its type to stay readable.
        most = 3 if self.width is None else max(int(self.width / 3), 1)
        return min(2 if len(self.panels) == 4 else len(self.panels), most, 3)
