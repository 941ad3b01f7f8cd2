"""--report: one HTML page that needs nothing else, with its plots as SVG elements."""

import io
from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from importlib.resources import files
from math import ceil
from string import Template

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from ...methods.base import log_odds
from .metrics import HEADINGS, LEGEND, Figures, cells, figures_of, reliability, sorted_scores
from .trials import Results

Curves = Mapping[str, Mapping[int, Figures]]  # By method, then by the number of training messages.

_HAM_COLOUR, _SPAM_COLOUR = "#1f78b4", "#e0541e"
_RATES = (0.0001, 0.001, 0.01, 0.1, 0.5)
_PROBABILITIES = (0.001, 0.01, 0.1, 0.5, 0.9, 0.99, 0.999)
_SUREST = 8.0  # In log-odds. Anything beyond is drawn at the edge.
_STYLES = ("-", "--", ":")


def report_page(description: str, results: Results, curves: Curves, advice: Sequence[str]) -> str:
    rows = (_row("td", cells(name, figures_of(outcomes))) for name, outcomes in results.items())
    return Template(files(__package__).joinpath("report.html").read_text(encoding="utf-8")).substitute(
        description=escape(description),
        headings=_row("th", HEADINGS),
        rows="\n".join(rows),
        legend=escape(" ".join(LEGEND)),
        advice=f"<pre>{escape(chr(10).join(advice))}</pre>" if advice else "",
        roc_curves=_roc_curves(results),
        histograms=_score_histograms(results),
        reliability=_reliability_curves(results),
        learning_curves=_learning_curves(curves),
    )


def _row(tag: str, cells: Iterable[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"


def _roc_curves(results: Results) -> str:
    """On logit axes, which spread out the corner where good filters differ. No errors is drawn as half an error."""
    figure = Figure(figsize=(9, 5), layout="constrained")
    axes = figure.subplots()
    for number, (name, outcomes) in enumerate(results.items()):
        ham, spam = sorted_scores(outcomes)
        cuts = sorted(set(ham), reverse=True)
        lost = [_held(len(ham) - bisect_right(ham, cut), len(ham)) for cut in cuts]
        missed = [_held(bisect_right(spam, cut), len(spam)) for cut in cuts]
        axes.step(lost, missed, where="post", label=name, linestyle=_STYLES[number // 10 % 3])
    axes.set(xscale="logit", yscale="logit")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_ticks(_RATES, [f"{100 * rate:g}%" for rate in _RATES])
        axis.set_minor_locator(NullLocator())
    axes.set(xlim=(min(0.4 / len(ham), 0.1), 0.5), ylim=(0.9, min(0.4 / len(spam), 0.1)))
    axes.set(xlabel="ham called spam", ylabel="spam missed")
    return _svg(figure, axes)


def _score_histograms(results: Results) -> str:
    rows = ceil(len(results) / 3)
    figure = Figure(figsize=(9, 0.3 + 2.1 * rows), layout="constrained")
    for number, (name, outcomes) in enumerate(results.items(), 1):
        axes = figure.add_subplot(rows, min(3, len(results)), number)
        scores = sorted(outcome.score for outcome in outcomes)
        # The outermost hundredth at each end would squeeze the rest into one bar.
        low, high = scores[len(scores) // 100], scores[-1 - len(scores) // 100] + 1e-6
        sides = zip(sorted_scores(outcomes), ("ham", "spam"), (_HAM_COLOUR, _SPAM_COLOUR), strict=True)
        for side, label, colour in sides:
            held = [min(max(score, low), high) for score in side]
            axes.hist(held, bins=40, range=(low, high), color=colour, alpha=0.65, log=True, label=label)
        axes.set_title(name, fontsize=10)
        axes.set_xlabel("log-odds of spam", fontsize=8)
        axes.tick_params(labelsize=8)
    return _svg(figure, figure.axes[0])


def _reliability_curves(results: Results) -> str:
    figure = Figure(figsize=(9, 5), layout="constrained")
    axes = figure.subplots()
    for number, (name, outcomes) in enumerate(results.items()):
        points = reliability(outcomes)
        said, found = ([min(max(point[axis], -_SUREST), _SUREST) for point in points] for axis in (0, 1))
        axes.plot(said, found, label=name, marker="o", markersize=4, linestyle=_STYLES[number // 10 % 3])
    axes.axline((0, 0), slope=1, color="grey", linewidth=1, zorder=1)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_ticks(list(map(log_odds, _PROBABILITIES)), [f"{each:g}" for each in _PROBABILITIES])
    limits = (-_SUREST - 0.3, _SUREST + 0.3)
    axes.set(xlim=limits, ylim=limits, xlabel="probability given", ylabel="share that was spam")
    return _svg(figure, axes)


def _learning_curves(curves: Curves) -> str:
    figure = Figure(figsize=(9, 4), layout="constrained")
    errors, ranking = figure.subplots(1, 2)
    for name, points in curves.items():
        errors.plot(list(points), [100 * (1 - each.accuracy) for each in points.values()], "o-", label=name)
        ranking.plot(list(points), [100 * each.one_minus_roca for each in points.values()], "o-")
    for axes, label in ((errors, "mail misjudged, %"), (ranking, "1-ROCA, %")):
        axes.set_yscale("symlog", linthresh=0.01 if axes is ranking else 1)
        axes.set(xscale="log", xlabel="training messages", ylabel=label)
        axes.set_ylim(bottom=0)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter("{x:g}")
        axes.grid(alpha=0.3)
    return _svg(figure, errors)


def _held(errors: int, total: int) -> float:
    return min(max(errors, 0.5), total - 0.5) / total


def _svg(figure: Figure, labelled: Axes) -> str:
    labelled.grid(alpha=0.3)
    figure.legend(*labelled.get_legend_handles_labels(), loc="outside right upper", frameon=False, fontsize=9)
    text = io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    return text.getvalue()[text.getvalue().index("<svg") :]
