"""--report: one HTML page that needs nothing else."""

from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files
from string import Template

from . import plots, table
from .metrics import figures_of
from .trials import Results


def report_page(description: str, results: Results, curves: plots.Curves, advice: Sequence[str]) -> str:
    rows = (_row("td", table.cells(name, figures_of(outcomes))) for name, outcomes in results.items())
    return Template(files(__package__).joinpath("report.html").read_text(encoding="utf-8")).substitute(
        description=escape(description),
        headings=_row("th", table.HEADINGS),
        rows="\n".join(rows),
        legend=escape(" ".join(table.LEGEND)),
        advice=f"<pre>{escape(chr(10).join(advice))}</pre>" if advice else "",
        roc_curves=plots.roc_curves(results),
        histograms=plots.score_histograms(results),
        reliability=plots.reliability_curves(results),
        learning_curves=plots.learning_curves(curves),
    )


def _row(tag: str, cells: Iterable[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"
