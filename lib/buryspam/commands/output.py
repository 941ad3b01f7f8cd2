"""How commands print. Whatever came from mail or from a file name goes through `printable`."""

import os
import sys
from argparse import Namespace
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from ..folders import BAD, GOOD
from ..progress import Progress, no_progress

if TYPE_CHECKING:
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


def say(*lines: str) -> None:
    print(*map(printable, lines), sep="\n")


def is_watched(options: Namespace) -> bool:
    """Routine work reports only then, so that cron stays quiet."""
    return options.verbose or sys.stdout.isatty()


def tell(options: Namespace, report: object, *lines: str, is_routine: bool = False) -> None:
    """Prints the report for --json, and otherwise those of the lines that are not empty."""
    if options.json:
        print_json(report)
    elif any(lines) and (is_watched(options) or not is_routine):
        say(*filter(None, lines))


def print_json(value: object) -> None:
    import json

    print(json.dumps(value, indent=2))


def styled(text: str, style: str = "") -> "Text":
    from rich.text import Text

    return Text(printable(text), style)


def styled_kind(kind: str) -> "Text":
    return styled(kind, {GOOD: GOOD_STYLE, BAD: BAD_STYLE}.get(kind, "dim"))


def print_table(title: str, headings: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """A heading that ends in > is that of a right-aligned column. A cell is text, a count, `styled` or None."""
    from rich.table import Table
    from rich.text import Text

    table = Table(box=None, header_style="dim", pad_edge=False, collapse_padding=len(headings) > _ROOMY_COLUMNS)
    for heading in headings:
        name, is_right = heading.rstrip(">"), heading.endswith(">")
        table.add_column(name, justify="right" if is_right else "left", no_wrap=is_right, overflow="fold")
    for row in rows:
        cells = (f"{cell:,}" if isinstance(cell, int) else cell or "" for cell in row)
        table.add_row(*(cell if isinstance(cell, Text) else styled(str(cell)) for cell in cells))
    if title:
        print(rendered(styled(title, "bold")))
    print(*(line.rstrip() for line in rendered(table).splitlines()), sep="\n", end="\n\n")


def rendered(part: object) -> str:
    """With the colours and the width of the terminal, if there is one."""
    from rich.console import Console

    console = Console(markup=False, emoji=False, highlight=False, width=None if sys.stdout.isatty() else 1000)
    with console.capture() as captured:
        console.print(part, end="")
    return captured.get()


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
