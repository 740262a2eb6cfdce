"""What a figure of error rates shows: its panels, and the series in each."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from gsdec_gpu import bounds
from gsdec_gpu._checks import warn
from gsdec_gpu.algorithms.names import ESTIMATOR_VERSION
from gsdec_gpu.channels.awgn import EBN0, ESN0, noise_sigma, union_term
from gsdec_gpu.channels.setting import Axis, Setting
from gsdec_gpu.channels.transmission import MAX_DECIBELS
from gsdec_gpu.codes.identity import CodeIdentity
from gsdec_gpu.errors import InputError
from gsdec_gpu.plots.drawing import Drawing, Panel, Series
from gsdec_gpu.plots.external import place_curves
from gsdec_gpu.plots.legend import CurveKey, curve_names
from gsdec_gpu.plots.mathematics import check_mathematics
from gsdec_gpu.plots.ml_bound import ml_lower_bound
from gsdec_gpu.plots.options import DEFAULT_BOUNDS, Options
from gsdec_gpu.plots.published import CREDIT, published_curves
from gsdec_gpu.plots.selection import check_patterns, chosen_curves, chosen_points
from gsdec_gpu.results.one_value import one_value_each
from gsdec_gpu.results.point import Point, axis_of_point
from gsdec_gpu.results.records import Experiment, setting_in

MAX_PANELS = 60
# Okabe and Ito's palette, which colour-blind readers can tell apart.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#882255")
_MARKERS, _THEIR_MARKERS = "osD^Ph*", "x+1234"
_BLACK, _DARK, _GREY, _RED = "#000000", "#4D4D4D", "#8C8C8C", "#CC0000"
# Probabilities that span more than this ratio get a logarithmic axis.
_LOG_SPAN = 30
# On an estimated curve, a count with fewer errors joins the line only if it is as precise as the nearest estimate.
_SOUND_ERRORS = 30
_BEST_CODES = {
    "normal": ("normal approximation", bounds.normal_approximation, ":", _DARK),
    "metaconverse": ("metaconverse", bounds.metaconverse, "-", _BLACK),
    "rcu": ("random-coding union bound", bounds.rcu, "--", _GREY),
}


class _SentCode(NamedTuple):
    """A code with its CRC and its puncturing."""

    code: CodeIdentity
    crc: str
    puncture: str

    @classmethod
    def of(cls, point: Point) -> Self:
        return cls(point.identity, *(setting_in(point.settings, name) or "" for name in ("crc", "puncture")))

    @property
    def order(self) -> tuple[int, int, str, str, str, str]:
        return self.code.n, self.code.k, self.code.label, self.code.hash, self.crc, self.puncture


def lay_out(everything: Sequence[Point], options: Options) -> Drawing:
    """Sort the points into panels, and work out each panel's series, limits and titles."""
    points = sorted(
        chosen_points(everything, options.only), key=lambda p: (p.channel, p.channel_settings, _SentCode.of(p).order)
    )
    by_code = options.panels == "code" or (not options.panels and all(p.identity.is_reed_muller for p in points))
    by_panel: dict[object, list[Point]] = defaultdict(list)
    for point in points:
        by_panel[point.channel, point.channel_settings, by_code and _SentCode.of(point)].append(point)
    if not by_panel:
        raise InputError("there are no points to plot")
    if len(by_panel) > MAX_PANELS:
        raise InputError(
            f"a plot needs results for 1 to {MAX_PANELS} codes and channels, but there are {len(by_panel)}"
        )
    if options.curves and len(by_panel) > 1:
        raise InputError(
            f"another paper's curve is of one code and channel, but these results have {len(by_panel)}. Choose one "
            "with --only, as in --only 3,8 --only awgn"
        )
    builders = [_PanelBuilder(its_points, options) for its_points in by_panel.values()]
    check_patterns(everything, builders[0].external, list(options.labels), "label")
    check_patterns(everything, builders[0].external, options.only, "choice")
    panels = [builder.build() for builder in builders]
    for name in set(options.bounds or ()) - {name for builder in builders for name in builder.drawn}:
        warn(f"The {name} bound was left out: it does not hold for these curves, or they have not measured it")
    has_published = any("paper" in builder.drawn for builder in builders)
    if options.paper and not has_published:
        warn("The paper has no curves for these codes and channels")
    title = options.title if isinstance(options.title, str) else None
    if options.math_labels:
        for text in (
            title or "",
            *(panel.x_label for panel in panels),
            *(label for panel in panels for label in panel.labels),
        ):
            check_mathematics(text)
    credit = CREDIT if has_published else None
    return Drawing(panels, title, credit, options.width, options.height, options.legend, options.math_labels)


class _CodeCurves:
    """The curves of one code on a panel, with their x on the panel's axis."""

    def __init__(self, sent: _SentCode, points: list[Point], axis: Axis, ber: bool) -> None:
        self.sent, self._axis = sent, axis
        experiment = Experiment(sent.code, points[0].decoder, points[0].settings, 1)
        self.length, self.payload_bits = experiment.length, experiment.payload_bits
        self.rate = axis.symbol_rate(self.payload_bits, self.length)
        moved = (replace(p, x=self.on_axis(p.x, "esn0" in p.axis), axis=axis.name) for p in points)
        self.curves = _curves_of(sorted(moved, key=lambda point: point.x), ber)
        punctured, crc = f" punctured to {self.length}" * bool(sent.puncture), f" with CRC {sent.crc}" * bool(sent.crc)
        self.name = f"{sent.code}{punctured}{crc}"
        # The colour of each curve, by its default name.
        self.colours: dict[str, str] = {}

    def on_axis(self, x: float, is_esn0: bool) -> float:
        shift = ("esn0" in self._axis.name) - is_esn0
        return round(x + shift * 10 * math.log10(self.rate), 12) if shift and self._axis.is_decibels else x


class _PanelBuilder:
    """Builds one panel. `drawn` names the bounds that the panel shows, and "paper" if it shows the paper's curves."""

    def __init__(self, points: list[Point], options: Options) -> None:
        self._options = options
        # If the points use both Eb/N0 and Es/N0, the panel uses Eb/N0, whose name sorts first.
        self._axis = axis_of_point(min(points, key=lambda point: point.axis))
        by_code: dict[_SentCode, list[Point]] = defaultdict(list)
        for point in points:
            by_code[_SentCode.of(point)].append(point)
        self._codes = [_CodeCurves(sent, its_points, self._axis, options.ber) for sent, its_points in by_code.items()]
        names = [code.name for code in self._codes]
        for code in (code for code in self._codes if names.count(code.name) > 1):
            code.name += f" [{' '.join(filter(None, [code.sent.code.hash[:7], code.sent.puncture[:20]]))}]"
        rate = self._codes[0].rate if len({code.rate for code in self._codes}) == 1 else math.nan
        self.external = place_curves(options.curves, self._axis, rate, options.ber)
        self.drawn: set[str] = set()

    def build(self) -> Panel:
        options, series = self._options, list(self._results())
        series += [one for code in self._codes for one in (*self._ml_bound(code), *self._published(code))]
        series += self._external()
        xs = [x for one in series for x, _ in one.points]
        ys = [y for one in series for y in (*(y for _, y in one.points), *itertools.chain(*one.intervals or ())) if y]
        lowest, highest = options.xlim or (min(xs), max(xs))
        has_log_x = not self._axis.is_decibels and 0 < _LOG_SPAN * lowest < highest
        left, right = options.xlim or _padded(lowest, highest, has_log_x)
        bottom, top = _padded(min(ys), max(ys), True)
        # These bounds can lie far from the data, so they have no say in the limits.
        series += self._formulas(left, right)
        return Panel(
            None if options.title is False else self._title(),
            self._axis.plot_label,
            f"{'Bit' if options.ber else 'Block'} error rate",
            (right, left) if self._axis.is_cleaner(left, right) else (left, right),
            options.ylim or (max(bottom, 1e-305), min(top, 1.0)),
            has_log_x,
            series,
            self._axis.is_custom,
        )

    def _title(self) -> str:
        return ", ".join([self._codes[0].name] * (len(self._codes) == 1) + [self._axis.channel_title])

    def _label(self, code: _CodeCurves, text: str) -> str:
        """Return a legend's text for one code. The text names the code if the panel has several."""
        return f"{code.name}, {text}" if len(self._codes) > 1 else text

    def _colour(self, code: _CodeCurves, usual: str) -> str:
        """Return the colour of a code's bound. On a panel of several codes, it is that of the code's first curve."""
        return next(iter(code.colours.values())) if len(self._codes) > 1 else usual

    def _wants(self, bound: str) -> bool:
        return bound in (DEFAULT_BOUNDS if self._options.bounds is None else self._options.bounds)

    def _results(self) -> Iterator[Series]:
        keys = [(code, key) for code in self._codes for key in sorted(code.curves, key=CurveKey.name)]
        for index, (code, key) in enumerate(keys):
            colour, marker = _COLOURS[index % 7], _MARKERS[(index + index // 7) % 7]
            code.colours[key.name()] = colour
            name = curve_names(code.curves, self._options.labels)[key]
            yield from _curve(self._label(code, name), code.curves[key], colour, marker)
        points = [point for code, key in keys for point in code.curves[key]]
        if any(not point.bler for point in points):
            yield Series("no errors: 95% upper bound", [], _DARK, "", "v", hollow=True, marker_size=5)
        for method in sorted({point.method for point in points} - {"plain"}):
            yield Series(f"hollow: estimated by {method}", [], _DARK, "", "o", hollow=True, marker_size=4)
        if doubted := [(point.x, point.bler) for point in points if point.doubts and point.bler]:
            yield Series("in doubt: see the report", doubted, _RED, "", "x", marker_size=7)

    def _ml_bound(self, code: _CodeCurves) -> Iterator[Series]:
        if self._wants("ml") and (bound := ml_lower_bound(list(code.curves.values()))):
            self.drawn.add("ml")
            label, colour = self._label(code, "ML lower bound"), self._colour(code, _BLACK)
            yield Series(label, list(bound.items()), colour, "--", ".", marker_size=3)

    def _published(self, code: _CodeCurves) -> Iterator[Series]:
        identity, crc, puncture = code.sent
        if not self._options.paper or crc or puncture or not identity.is_reed_muller or self._axis.settings:
            return
        ours = (self._axis.channel, identity.r, identity.m)
        curves = {curve: blers for curve, blers in published_curves().items() if curve[:3] == ours}
        for marker, (curve, blers) in zip(itertools.cycle(_THEIR_MARKERS), curves.items()):
            name = {"gs": f"GS, N = {curve.size}", "rpl": f"RPL, L = {curve.size}", "rpa": "RPA"}.get(curve.decoder)
            colour = code.colours.get(f"{name}, sequential") or code.colours.get(str(name), _GREY if name else _BLACK)
            name = name or ("ML bound, ties in full" if curve.channel == "bsc" else "ML bound")
            points = [(code.on_axis(x, False), bler) for x, bler in blers.items()]
            self.drawn.add("paper")
            yield Series(
                self._label(code, f"paper: {name}"), points, colour, ":", marker, marker_size=5, line_width=0.8
            )

    def _external(self) -> Iterator[Series]:
        used = sum(len(code.colours) for code in self._codes)
        for index, (name, points) in enumerate(chosen_curves(self.external, self._options.only)):
            colour, marker = _COLOURS[(used + index) % 7], _THEIR_MARKERS[index % 6]
            # A digitiser may trace hundreds of points.
            yield Series(
                self._options.labels.get(name, name), points, colour, "--", marker * (len(points) < 40), marker_size=5
            )

    def _formulas(self, left: float, right: float) -> Iterator[Series]:
        if self._axis not in (EBN0, ESN0) or self._options.ber:
            return
        xs = np.clip(np.linspace(left, right, 100), -MAX_DECIBELS / 2, MAX_DECIBELS / 2).tolist()
        for code in self._codes:
            identity, crc, puncture = code.sent
            if self._wants("union") and identity.minimum_words and identity.d and not crc and not puncture:
                self.drawn.add("union")
                sigmas = (noise_sigma(Setting(self._axis, x), code.rate) for x in xs)
                ys = (union_term(identity.minimum_words, identity.d, sigma) for sigma in sigmas)
                label = self._label(code, "minimum-weight union estimate")
                yield Series(label, _above_zero(xs, ys), self._colour(code, _GREY), "-.", line_width=0.9)
        # Codes of one length and rate share the bounds on the best code.
        sizes = {(code.length, code.payload_bits): code for code in self._codes}
        for ((n, k), code), (name, (label, formula, line, colour)) in itertools.product(
            sizes.items(), _BEST_CODES.items()
        ):
            if self._wants(name):
                self.drawn.add(name)
                blers = formula(n, k, np.array(xs) - code.on_axis(0, False))
                label, colour = (
                    (f"{label} ({n},{k})", self._colour(code, colour)) if len(sizes) > 1 else (label, colour)
                )
                yield Series(label, _above_zero(xs, blers.tolist()), colour, line, line_width=0.9)


def _curves_of(points: list[Point], ber: bool) -> dict[CurveKey, list[Point]]:
    """Sort a panel's points into curves with one value at each x. With `ber`, the BER takes the BLER's fields.

    If a decoder has estimates from two versions of an estimator, the older version's form a curve of their own.
    """
    points = one_value_each(points, is_asked=lambda _: True)
    newest: dict[CurveKey, int] = defaultdict(int)
    for point in points:
        newest[CurveKey.of(point)] = max(newest[CurveKey.of(point)], _estimator_version(point))
    curves: dict[CurveKey, dict[float, Point]] = defaultdict(dict)
    for point in points:
        key, version = CurveKey.of(point), _estimator_version(point)
        curve = curves[key.with_estimator_version(str(version)) if 0 < version < newest[key] else key]
        if (rival := curve.get(point.x, point)).bler != point.bler:
            warn(f"{key.name()} has two values at x = {point.x:g}, and only the more precise is drawn")
        curve[point.x] = max(rival, point, key=lambda one: (one.equivalent_errors, -one.ci_high))
    return {key: [_as_ber(p) if ber else p for p in curve.values()] for key, curve in curves.items()}


def _estimator_version(point: Point) -> int:
    """Return the version of the estimator that gave the point, or 0 if the point was counted."""
    return 0 if point.method == "plain" else int(setting_in(point.settings, ESTIMATOR_VERSION) or 1)


def _as_ber(point: Point) -> Point:
    return replace(point, bler=point.ber, ci_low=point.ber_low, ci_high=point.ber_high, ml_bound=0)


def _above_zero(xs: Iterable[float], ys: Iterable[float]) -> list[tuple[float, float]]:
    """Return a formula's points as a logarithmic axis can show them, without those where the formula is NaN."""
    return [(x, max(y, 1e-300)) for x, y in zip(xs, ys, strict=True) if not math.isnan(y)]


def _padded(low: float, high: float, is_log: bool) -> tuple[float, float]:
    if is_log:
        factor = (high / low) ** 0.05 if high > low else 2
        return low / factor, high * factor
    margin = (high - low) / 20 or abs(low) / 10 or 0.5
    return low - margin, high + margin


def _curve(name: str, points: list[Point], colour: str, marker: str) -> Iterator[Series]:
    """Yield the series of one curve. A count of a few errors beside estimates keeps its marker, off the line."""
    seen = [point for point in points if point.bler]
    estimated = [point for point in seen if point.method != "plain"]

    def is_sound(point: Point) -> bool:
        if point.method != "plain" or not estimated or point.errors >= _SOUND_ERRORS:
            return True
        return point.equivalent_errors >= min(estimated, key=lambda other: abs(other.x - point.x)).equivalent_errors

    def with_intervals(label: str | None, some: list[Point], style: str) -> Series:
        xy, intervals = [(p.x, p.bler) for p in some], [(p.ci_low, p.ci_high) for p in some]
        return Series(label, xy, colour, style, marker, intervals=intervals, line_width=1.3)

    yield with_intervals(name, list(filter(is_sound, seen)), "-")
    if aside := [point for point in seen if not is_sound(point)]:
        yield with_intervals(None, aside, "")
    if estimated:
        yield Series(None, [(p.x, p.bler) for p in estimated], colour, "", marker, hollow=True, marker_size=4)
    if unseen := [(point.x, point.ci_high) for point in points if not point.bler]:
        yield Series(None, unseen, colour, "", "v", hollow=True, marker_size=5)
