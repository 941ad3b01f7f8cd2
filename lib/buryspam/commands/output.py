"""How commands print. Whatever came from mail or from a file name goes through `printable`."""

import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import TYPE_CHECKING

from ..folders import BAD, GOOD
from ..progress import Progress, no_progress

if TYPE_CHECKING:
    from rich.console import Console
    from rich.text import Text

GOOD_STYLE, BAD_STYLE = "green", "red"
_ROOMY_COLUMNS = 8  # A table with more must be set tighter to fit a terminal.


def printable(text: str) -> str:
    """With every control character written out, so that none can reach a terminal."""
    if text.isprintable():
        return text
    return "".join(character if character.isprintable() else ascii(character)[1:-1] for character in text)


def warn(text: str) -> None:
    print(f"buryspam: {printable(text)}", file=sys.stderr)


def say(text: str = "") -> None:
    print(printable(text))


def print_json(value: object) -> None:
    import json

    print(json.dumps(value, indent=2))


def styled(text: str, style: str = "") -> "Text":
    from rich.text import Text

    return Text(printable(text), style)


def say_styled(*pieces: "Text") -> None:
    """One line."""
    with _console().capture() as captured:
        _console().print(*pieces, sep="", soft_wrap=True)
    print(captured.get(), end="")


def styled_kind(kind: str) -> "Text":
    return styled(kind, {GOOD: GOOD_STYLE, BAD: BAD_STYLE}.get(kind, "dim"))


def print_table(title: str, headings: Sequence[str], rows: Iterable[Sequence["str | Text"]]) -> None:
    """A heading that ends in > is that of a right-aligned column."""
    from rich.table import Table

    table = Table(box=None, header_style="dim", pad_edge=False, collapse_padding=len(headings) > _ROOMY_COLUMNS)
    for heading in headings:
        is_figure = heading.endswith(">")
        table.add_column(
            heading.rstrip(">"), justify="right" if is_figure else "left", no_wrap=is_figure, overflow="fold"
        )
    for row in rows:
        table.add_row(*(styled(cell) if isinstance(cell, str) else cell for cell in row))
    with _console().capture() as captured:
        if title:
            _console().print(styled(title, "bold"))
        _console().print(table)
    print(*(line.rstrip() for line in captured.get().splitlines()), sep="\n", end="\n\n")


@cache
def _console() -> "Console":
    from rich.console import Console

    return Console(markup=False, emoji=False, highlight=False, width=None if sys.stdout.isatty() else 1000)


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """Shows nothing unless stderr is a terminal."""
    if not os.isatty(2):
        yield no_progress
        return
    from rich.console import Console
    from rich.progress import Progress as Bar

    # It is redrawn by hand, since a thread that draws must not be running when workers are forked.
    with Bar(console=Console(stderr=True), transient=True, auto_refresh=False, redirect_stdout=False) as bar:
        task = bar.add_task("Starting", total=None)
        yield lambda step, done, total: bar.update(task, description=step, completed=done, total=total, refresh=True)
