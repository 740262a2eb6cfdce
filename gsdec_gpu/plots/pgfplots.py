"""A drawing as pgfplots. The file compiles alone, or as an \\input of a document that loads pgfplots."""

import re
import unicodedata

from gsdec_gpu._checks import warn
from gsdec_gpu.plots.drawing import LEGEND_PLACES, Drawing, Panel, Series
from gsdec_gpu.plots.mathematics import split_mathematics

_LINES = {"-": "solid", "--": "dashed", ":": "densely dotted", "-.": "dashdotted", "": "only marks"}
_MARKS = {"o": "*", ".": "*", "s": "square*", "D": "diamond*", "^": "triangle*", "v": "triangle*", "P": "oplus*"}
_MARKS |= {"h": "pentagon*", "*": "star", "x": "x", "+": "+", "1": "Mercedes star flipped", "2": "Mercedes star"}
_MARKS |= {"3": "asterisk", "4": "10-pointed star", "": "none"}
_ESCAPES = {character: "\\" + character for character in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': "{'}{'}",
    "`": r"\textasciigrave{}",
    "[": "{[}",
    "]": "{]}",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    "≈": r"$\approx$",
    "∞": r"$\infty$",
    "\N{MINUS SIGN}": "$-$",
}
# pdfLaTeX can set these characters without any package.
_KNOWN = re.compile(
    "[ -~\xa1-\xaa\xac-\xba\xbc-\xcf\xd1-\xdd\xdf-\xef\xf1-\xfd\xff\u2013\u2014\u2018\u2019\u201c\u201d\u2026]"
)
_GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau phi chi psi omega"
_GREEK_CAPITALS = "Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
_DEFAULT_INCHES = 4.5
# This much width is left for the labels of the y axis, and between panels.
_LABEL_INCHES = 0.65
# This much height is left for the labels of the x axis, and for each line of a title or legend.
_X_LABEL_INCHES, _LINE_INCHES = 0.45, 0.18
# TeX's numbers overflow on points that lie far outside the axes.
_OFF_THE_AXIS = 1e3


def escaped(text: str) -> str:
    """Return TeX source that prints the text exactly as it is."""
    return (
        "".join(map(_escaped_character, unicodedata.normalize("NFC", text))).replace("--", "-{}-").replace("--", "-{}-")
    )


def _user_text(text: str, drawing: Drawing) -> str:
    """Return TeX for a label or title, with its mathematics kept if the user has asked for that."""
    parts = split_mathematics(text) if drawing.math_labels else [text]
    return "".join(f"${{{part}}}$" if index % 2 else escaped(part) for index, part in enumerate(parts))


def _escaped_character(character: str) -> str:
    if character in _ESCAPES:
        return _ESCAPES[character]
    if character.isspace() or not character.isprintable():
        return " "
    if greek := re.fullmatch(
        r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, "").replace("LAMDA", "LAMBDA")
    ):
        name = greek[2].lower() if greek[1] == "SMALL" else greek[2].title()
        if name in f"{_GREEK} {_GREEK_CAPITALS}".split():
            return f"$\\{name}$"
    if not _KNOWN.match(unicodedata.normalize("NFD", character)):
        warn(f"pdfLaTeX may lack the character {character!r}: use LuaLaTeX with a font that has it")
    return character


def as_pgfplots(drawing: Drawing) -> str:
    width = drawing.width or _DEFAULT_INCHES * min(drawing.columns, 1.5)
    lines = [
        r"% Written by gsdec plot. \input it where pgfplots is loaded, or compile it alone.",
        r"\ifdefined\pgfplotsset\def\gsdecfinish{}\else",
        r"\documentclass{article}\usepackage{pgfplots}\pagestyle{empty}",
        r"\setlength{\oddsidemargin}{-0.5in}\begin{document}\def\gsdecfinish{\end{document}}\fi",
        rf"\noindent\begin{{minipage}}{{{width:g}in}}\centering\footnotesize\pgfplotsset{{compat=1.14}}",
    ]
    if drawing.title:
        lines.append(rf"{_user_text(drawing.title, drawing)}\par\smallskip")
    for index, panel in enumerate(drawing.panels, 1):
        lines += _panel(drawing, panel, width / drawing.columns)
        lines[-1] += r"\par" if index % drawing.columns == 0 or index == len(drawing.panels) else "%"
    if drawing.credit:
        lines.append(rf"{{\scriptsize {escaped(drawing.credit)}\par}}")
    return "\n".join([*lines, r"\end{minipage}%", r"\gsdecfinish", ""])


def _legend_style(place: str) -> str:
    if place not in LEGEND_PLACES:
        return "at={(0.5,0)}, yshift=-1cm, anchor=north, draw=none"
    x, y = LEGEND_PLACES[place]
    anchor = f"{('south', '', 'north')[int(2 * y)]} {('west', '', 'east')[int(2 * x)]}".strip() or "center"
    return f"at={{({0.02 + 0.96 * x:g},{0.02 + 0.96 * y:g})}}, anchor={anchor}"


def _axes_height(drawing: Drawing, panel: Panel, inner_width: float) -> float:
    """Return the height in inches inside a panel's frame, leaving room for the text above and below it."""
    if drawing.height is None:
        return 0.8 * inner_width
    lines = bool(panel.title) + len(panel.labels) * (drawing.legend_place(panel) == "below")
    outer = (drawing.height - _LINE_INCHES * (bool(drawing.title) + bool(drawing.credit))) / drawing.rows
    return max(outer - _X_LABEL_INCHES - _LINE_INCHES * lines, 0.3)


def _panel(drawing: Drawing, panel: Panel, inches: float) -> list[str]:
    (left, right), (bottom, top), inner = panel.x_limits, panel.y_limits, inches - _LABEL_INCHES
    place = drawing.legend_place(panel)
    x_label = _user_text(panel.x_label, drawing) if panel.is_users_x else panel.x_label
    keys = [
        f"scale only axis, width={inner:.3f}in, height={_axes_height(drawing, panel, inner):.3f}in",
        f"xmode={'log' if panel.has_log_x else 'normal'}, xmin={min(left, right):.6g}, xmax={max(left, right):.6g}",
        f"x dir={'reverse' if left > right else 'normal'}, scaled x ticks=false, xlabel={{{x_label}}}",
        f"ymode=log, ymin={bottom:.6g}, ymax={top:.6g}, ylabel={{{panel.y_label}}}",
        "grid=both, major grid style={black!15}, minor grid style={black!5}",
        rf"legend cell align=left, legend style={{font=\scriptsize, {_legend_style(place)}}}",
    ]
    if not panel.has_log_x:
        keys.append("x tick label style={/pgf/number format/fixed, /pgf/number format/precision=6}")
    if panel.title:
        keys.append(f"title={{{escaped(panel.title)}}}")
    lines = [
        r"\begin{tikzpicture}[baseline=(current bounding box.north)]",
        r"\begin{axis}[",
        *(f"  {key}," for key in keys),
        "]",
    ]
    for series in panel.series:
        if series.label is not None and place != "none":
            lines += [
                rf"\addlegendimage{{{_style(series)}}}",
                rf"\addlegendentry{{{_user_text(series.label, drawing)}}}",
            ]
    # Bounds and others' curves lie under the results, and lone markers on top.
    for series in sorted(panel.series, key=lambda series: 1 if series.intervals else 0 if series.line else 2):
        lines += _plot(series, panel)
    return [*lines, r"\end{axis}", r"\end{tikzpicture}"]


def _style(series: Series) -> str:
    red, green, blue = bytes.fromhex(series.colour[1:])
    mark_options = "solid" + ", fill=white" * series.hollow + ", rotate=180" * (series.marker == "v")
    return (
        f"color={{rgb,255:red,{red};green,{green};blue,{blue}}}, {_LINES[series.line]}, "
        f"line width={0.7 * series.line_width:.2g}pt, mark={_MARKS[series.marker]}, "
        f"mark size={series.marker_size / (4 if series.marker == '.' else 2.2):.2g}pt, mark options={{{mark_options}}}"
    )


def _plot(series: Series, panel: Panel) -> list[str]:
    (left, right), (bottom, top) = sorted(panel.x_limits), panel.y_limits
    lowest, highest = bottom / _OFF_THE_AXIS, top * _OFF_THE_AXIS
    rows = []
    for (x, y), (low, high) in zip(series.points, series.intervals or [(0.0, 0.0)] * len(series.points), strict=True):
        shown = min(max(y, lowest), highest)
        errors = f" += (0,{max(high - y, 0):.4g}) -= (0,{max(shown - max(low, shown / 1e3, lowest), 0):.6g})"
        if series.line or (left <= x <= right and bottom <= y <= top):
            rows.append(f"  ({x:.9g},{shown:.6g}){errors * bool(series.intervals)}")
    bars = ", error bars/y dir=both, error bars/y explicit" * bool(series.intervals)
    return [rf"\addplot[{_style(series)}, forget plot{bars}] coordinates {{", *rows, "};"] if rows else []
