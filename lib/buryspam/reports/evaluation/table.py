"""The table of figures, as text for the terminal and the report alike."""

from .metrics import Figures

HEADINGS = ("", "FP", "95% CI", "missed", "95% CI", "prec.", "recall", "accuracy", "1-ROCA", "at 0.1%")
LEGEND = (
    "FP is ham called spam, and prec. is precision.",
    "The intervals are for the share of ham lost and of spam missed, in per cent.",
    "1-ROCA is the share of (ham, spam) pairs ranked the wrong way round.",
    "The last column is the spam missed at the threshold that loses 0.1% of the ham.",
)


def cells(name: str, figures: Figures) -> list[str]:
    return [
        name,
        str(figures.false_positives),
        _interval(figures.false_positive_interval),
        str(figures.missed),
        _interval(figures.missed_interval),
        "" if figures.precision is None else f"{figures.precision:.2%}",
        f"{figures.recall:.2%}",
        f"{figures.accuracy:.2%}",
        f"{figures.one_minus_roca:.4%}",
        str(figures.missed_at_one_in_1000),
    ]


def _interval(bounds: tuple[float, float]) -> str:
    return "-".join(f"{100 * bound:.{2 if bounds[1] < 0.02 else 1}f}" for bound in bounds)
