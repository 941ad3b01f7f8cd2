"""--explain: one verdict, and the evidence for it."""

import os
from argparse import Namespace
from collections.abc import Sequence
from contextlib import closing
from textwrap import wrap
from typing import TYPE_CHECKING, Any, NamedTuple

from ..errors import BuryspamError, UntrainedError
from ..folders import LABELS
from ..judge.explanation import (
    NO_TERM,
    OTHER_FIELDS,
    ROUTE,
    SENDER,
    Clue,
    clues_of,
    count_keys,
    in_plain_words,
    merged,
    reason_in_words,
    summary_of,
)
from ..judge.judge import Judge
from ..judge.knowledge import OWN
from ..learning.labelled import last_samples
from ..learning.labels import Reason
from ..message.mime import Message, parse
from ..phrases import counted, short_path
from ..settings import Settings
from ..store.records import Record
from ..tokens.identity import identity
from ..tokens.tokenizer import tokenize
from .inputs import read_one
from .output import BAD_STYLE, GOOD_STYLE, print_json, print_table, say, styled, warn

if TYPE_CHECKING:
    from rich.text import Text

_SHOWN = 20
_NOTE_WIDTH = 80
_HEADER_TOPICS = (SENDER, ROUTE, OTHER_FIELDS)  # Their clues mean little to a reader, and are left to the details.


class Learned(NamedTuple):
    label: str | None  # What the word file counts it as.
    next_label: str | None  # What the evidence says. The next --init brings the word file into line with it.
    reason: str  # For `next_label`: the name of a labels.Reason, or "unknown".
    because: str
    folders: list[str]
    misfiled: bool


def run(options: Namespace, settings: Settings) -> int:
    message = parse(read_one(options.explain, settings))
    tokens = tokenize(message)
    with closing(Judge(settings)) as judge:
        explained = judge.explain(message)
        clues = clues_of(explained, judge, tokens)
        threshold = None if explained.is_certain else judge.knowledge.method.threshold
        learned = _learned(message, judge, settings)
    verdict, summary, sentence = explained.verdict, summary_of(clues), in_plain_words(explained, tokens)
    if options.json:
        more = {"threshold": threshold, "learned": learned and learned._asdict(), "summary": summary}
        print_json({**verdict._asdict(), "sentence": sentence, **more, "evidence": clues})
        return os.EX_OK
    say(sentence)
    say()
    say(f"Subject: {message.subject[:200]}")
    say(f"Verdict: {verdict.status}, with probability {verdict.probability:.6f}")
    say(f"Reason:  {verdict.reason}: {reason_in_words(explained, judge)}".removesuffix(": "))
    if learned:
        _show_learned(learned)
    if verdict.limits:
        say(f"Limits:  judged on what was read before the limit on {' and '.join(verdict.limits)}")
    if verdict.note:
        say(f"Note:    {verdict.note}")
    if clues:
        say()
        _show_summary(summary)
        _show_clues(merged(clues), len(clues) if options.verbose else _SHOWN)
    return os.EX_OK


def _learned(message: Message, judge: Judge, settings: Settings) -> Learned | None:
    """A fault here must not cost the verdict."""
    try:
        digest, word_file = identity(message.entity), judge.require_word_file().knowledge.files.get(OWN)
        counted_as = word_file.counted(digest).label if word_file else None
        with last_samples(settings) as samples:
            if samples.record(digest) == Record(digest):
                return Learned(
                    counted_as, None, "unknown", "the last --init did not find it in your folders", [], False
                )
            label, reason = samples.label(digest)
            folders = dict.fromkeys(folder.path for folder, _ in samples.places(digest) if folder.kind in LABELS)
    except UntrainedError:
        return None
    except BuryspamError as error:
        warn(f"cannot tell what the message was learned as: {error}")
        return None
    name = reason.name.lower().replace("_", "-")
    return Learned(counted_as, label, name, reason.value, list(folders), misfiled=reason is Reason.SPAMLIKE)


def _show_learned(learned: Learned) -> None:
    if learned.label == learned.next_label:
        answer = f"as {learned.label}" if learned.label else "no"
    else:
        change = f"learns it as {learned.next_label}" if learned.next_label else "forgets it"
        answer = f"{f'as {learned.label}' if learned.label else 'not yet'}; the next --init {change}"
    where = f" ({', '.join(map(short_path, learned.folders))})" if learned.folders else ""
    say(f"Learned: {answer}, because {learned.because}{where}")


def _show_summary(summary: list[dict[str, Any]]) -> None:
    rows = [
        (
            line.get("heading", line["topic"]).capitalize(),
            _coloured("looks like spam" if line["log_odds"] > 0 else "looks good", line["log_odds"]),
            f"{line['share']:.0%}",
            "" if line["topic"] in _HEADER_TOPICS else ", ".join(line["examples"]),
        )
        for line in summary
    ]
    print_table("", ["why", "", "share>", "above all"], rows)
    for line in summary:
        if "note" in line:
            for row in (*wrap(line["note"], _NOTE_WIDTH), ""):
                say(row)


def _show_clues(clues: list[Clue], limit: int) -> None:
    counts = count_keys(clues[0])
    rows: list[Sequence[str | Text]] = [
        (
            _coloured(f"{clue['log_odds']:+.2f}", clue["log_odds"]),
            _coloured(clue["label"], clue["log_odds"]),
            *(("",) * len(counts) if clue["topic"] == NO_TERM else (f"{clue[key]:,}" for key in counts)),
            "" if clue["topic"] == NO_TERM else clue["word"],
        )
        for clue in clues[:limit]
    ]
    print_table("Details", ["weight>", "clue", *(key.replace("_", " ") + ">" for key in counts), "term"], rows)
    if rest := clues[limit:]:
        total = sum(clue["log_odds"] for clue in rest)
        say(f"{counted(len(rest), 'more clue')}, of weight {total:+.2f} in all; --verbose shows them.")
    say("A weight above 0 speaks for spam, and one below 0 for good mail.")
    say('"good" and "bad" are how often the term was counted in good mail and in spam.')


def _coloured(text: str, log_odds: float) -> "Text":
    return styled(text, BAD_STYLE if log_odds > 0 else GOOD_STYLE)
