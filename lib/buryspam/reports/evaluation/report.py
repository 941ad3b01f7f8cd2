"""--report: one HTML page that needs nothing else, with its plots as SVG elements."""

import io
from bisect import bisect_right
from collections.abc import Callable, Iterable, Mapping, Sequence
from html import escape
from importlib.resources import files
from math import ceil
from string import Template
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from numpy import clip

from ...methods.base import log_odds
from .experiments import Results
from .metrics import HEADINGS, LEGEND, Figures, cells, figures_of, reliability, sorted_scores

Curves = Mapping[str, Mapping[int, Figures]]

_COLOURS = {"ham": "#1f78b4", "spam": "#e0541e"}
_RATES = (0.0001, 0.001, 0.01, 0.1, 0.5)
_PROBABILITIES = (0.001, 0.01, 0.1, 0.5, 0.9, 0.99, 0.999)
_SUREST = 8.0  # In log-odds. Anything beyond is drawn at the edge.
_LINES = cycler(linestyle=["-", "--", ":"]) * matplotlib.rcParams["axes.prop_cycle"]
_STYLE: Any = {"axes.prop_cycle": _LINES, "axes.grid": True, "grid.alpha": 0.3, "font.size": 9, "svg.fonttype": "none"}


def report_page(description: str, results: Results, curves: Curves, advice: Sequence[str]) -> str:
    rows = (_row("td", cells(name, figures_of(outcomes))) for name, outcomes in results.items())
    return Template(files(__package__).joinpath("report.html").read_text(encoding="utf-8")).substitute(
        description=escape(description),
        headings=_row("th", HEADINGS),
        rows="\n".join(rows),
        legend=escape(" ".join(LEGEND)),
        advice=f"<pre>{escape(chr(10).join(advice))}</pre>" if advice else "",
        roc_curves=_svg(5, _roc_curves, results),
        histograms=_svg(0.3 + 2.1 * ceil(len(results) / 3), _score_histograms, results),
        reliability=_svg(5, _reliability_curves, results),
        learning_curves=_svg(4, _learning_curves, curves),
    )


def _row(tag: str, cells: Iterable[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"


def _svg(height: float, draw: Callable[[Figure, Any], None], data: object) -> str:
    with matplotlib.rc_context(_STYLE), io.StringIO() as text:
        draw(figure := Figure(figsize=(9, height), layout="constrained"), data)
        figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside right upper", frameon=False)
        figure.savefig(text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
        return text.getvalue()[text.getvalue().index("<svg") :]


def _roc_curves(figure: Figure, results: Results) -> None:
    """On logit axes, which spread out the corner where good filters differ. No errors is drawn as half an error."""
    axes = figure.add_subplot(xscale="logit", yscale="logit", xlabel="ham called spam", ylabel="spam missed")
    for name, outcomes in results.items():
        ham, spam = sorted_scores(outcomes)
        cuts = sorted(set(ham), reverse=True)
        lost = clip([len(ham) - bisect_right(ham, cut) for cut in cuts], 0.5, len(ham) - 0.5)
        missed = clip([bisect_right(spam, cut) for cut in cuts], 0.5, len(spam) - 0.5)
        axes.step(lost / len(ham), missed / len(spam), where="post", label=name)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_ticks(_RATES, [f"{100 * rate:g}%" for rate in _RATES])
    axes.minorticks_off()
    axes.set(xlim=(min(0.4 / len(ham), 0.1), 0.5), ylim=(0.9, min(0.4 / len(spam), 0.1)))


def _score_histograms(figure: Figure, results: Results) -> None:
    for number, (name, outcomes) in enumerate(results.items(), 1):
        axes = figure.add_subplot(ceil(len(results) / 3), min(3, len(results)), number, xlabel="log-odds of spam")
        scores = sorted(outcome.score for outcome in outcomes)
        # The outermost hundredth at each end would squeeze the rest into one bar.
        ends = scores[len(scores) // 100], scores[-1 - len(scores) // 100] + 1e-6
        for side, (label, colour) in zip(sorted_scores(outcomes), _COLOURS.items(), strict=True):
            axes.hist(clip(side, *ends), bins=40, range=ends, color=colour, alpha=0.65, log=True, label=label)
        axes.set_title(name)


def _reliability_curves(figure: Figure, results: Results) -> None:
    axes = figure.add_subplot(xlabel="probability given", ylabel="share that was spam")
    for name, outcomes in results.items():
        said, found = clip(reliability(outcomes), -_SUREST, _SUREST).reshape(-1, 2).T
        axes.plot(said, found, label=name, marker="o", markersize=4)
    axes.axline((0, 0), slope=1, color="grey", linewidth=1, zorder=1)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_ticks(list(map(log_odds, _PROBABILITIES)), [f"{each:g}" for each in _PROBABILITIES])
    axes.set(xlim=(-_SUREST - 0.3, _SUREST + 0.3), ylim=(-_SUREST - 0.3, _SUREST + 0.3))


def _learning_curves(figure: Figure, curves: Curves) -> None:
    errors, ranking = figure.subplots(1, 2)
    for name, points in curves.items():
        errors.plot(list(points), [100 * (1 - each.accuracy) for each in points.values()], "o-", label=name)
        ranking.plot(list(points), [100 * each.one_minus_roca for each in points.values()], "o-")
    for axes, label, linear_part in ((errors, "mail misjudged, %", 1), (ranking, "1-ROCA, %", 0.01)):
        axes.set_yscale("symlog", linthresh=linear_part)
        axes.set(xscale="log", xlabel="training messages", ylabel=label, ylim=(0, None))
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter("{x:g}")
