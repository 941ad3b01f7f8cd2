"""--classify, --explain and --tokens: what the filter makes of the mail that a command line names."""

import os
import sys
from argparse import Namespace
from typing import Any, NamedTuple

from ..errors import BuryspamError, MissingInputError, UntrainedError
from ..folders import GOOD, LABELS, MailFile
from ..folders.finding import folder_at
from ..folders.stores import Stores
from ..judge import explanation
from ..judge.bulk import judge_files
from ..judge.explanation import NO_TERM, OTHER_FIELDS, ROUTE, SENDER, Clue
from ..judge.judge import Judge
from ..learning.labelled import last_samples
from ..learning.labels import Reason
from ..message.mime import parse
from ..phrases import counted, short_path
from ..settings import Settings
from ..settings.locations import is_url
from ..store.records import Record
from ..tokens.identity import identity
from ..tokens.tokenizer import tokenize
from .inputs import is_one_on_server, read_one
from .output import BAD_STYLE, GOOD_STYLE, print_json, print_table, printable, say, styled, warn

_SHOWN = 20
_HEADER_TOPICS = (SENDER, ROUTE, OTHER_FIELDS)  # Their clues mean little to a reader, and are left to the details.


class Learned(NamedTuple):
    label: str | None  # What the word file counts it as.
    next_label: str | None = None  # By the three rules. The next --init brings the word file into line with it.
    reason: str = "unknown"  # Or the name of a labels.Reason.
    because: str = "the last --init did not find it in your folders"
    folders: tuple[str, ...] = ()
    misfiled: bool = False

    def __str__(self) -> str:
        answer = f"as {self.label}" if self.label else "no"
        if self.label != self.next_label:
            change = f"learns it as {self.next_label}" if self.next_label else "forgets it"
            answer = f"{answer if self.label else 'not yet'}; the next --init {change}"
        where = f" ({', '.join(map(short_path, self.folders))})" if self.folders else ""
        return f"{answer}, because {self.because}{where}"


def run_tokens(options: Namespace, settings: Settings) -> None:
    tokens = tokenize(parse(read_one(options.tokens, settings))).all()
    if options.json:
        print_json(tokens)
    else:
        sys.stdout.buffer.write("".join(token + "\n" for token in tokens).encode())


def run_classify(options: Namespace, settings: Settings) -> int:
    """A path that cannot be read is reported, and the rest are still judged."""
    named, files, rows, notes, code = set(options.classify), [], [], set(), os.EX_OK
    with Stores(settings) as stores:
        for path in options.classify:
            try:
                files += _files_at(path, stores)
            except MissingInputError as error:
                warn(str(error))
                code = os.EX_NOINPUT
        for judged in judge_files(files, stores, settings):
            if not (verdict := judged.verdict):
                warn(f"cannot read {judged.path}: {judged.fault}")
                code = os.EX_NOINPUT
            elif judged.digest or judged.path in named:
                path = f"{judged.path}:{judged.number}" if judged.number else judged.path
                notes.add(verdict.note)
                if options.json:
                    rows.append({"path": path, **verdict._asdict()})
                else:
                    print(f"{verdict.status}\t{verdict.probability:.6f}\t{verdict.score!r}\t{printable(path)}")
    if options.json:
        print_json(rows)
    for note in filter(None, notes):
        warn(note)
    return code


def _files_at(path: str, stores: Stores) -> list[MailFile]:
    if is_one_on_server(path):
        return stores.files_at(path)
    folders = stores.find({GOOD: [path]}) if is_url(path) or os.path.isdir(path) else [folder_at(path)]
    return [file for folder in folders for file in stores.files_of(folder)]


def run(options: Namespace, settings: Settings) -> None:
    message = parse(read_one(options.explain, settings))
    tokens = tokenize(message)
    with Judge(settings) as judge:
        explained = judge.explain(message)
        clues = explanation.clues_of(explained, judge, tokens)
        threshold = None if explained.is_certain else judge.word_files.method.threshold
        learned = _learned(identity(message.entity), judge, settings)
    verdict, summary = explained.verdict, explanation.summary_of(clues)
    sentence = explanation.in_plain_words(explained, tokens)
    if options.json:
        more = {"threshold": threshold, "learned": learned and learned._asdict(), "summary": summary}
        print_json({**verdict._asdict(), "sentence": sentence, **more, "evidence": clues})
        return
    facts = {
        "Subject:": message.subject[:200] or "(none)",
        "Verdict:": f"{verdict.status}, with probability {verdict.probability:.6f}",
        "Method:": threshold and f"{verdict.method}, for which spam begins at {threshold:g}",
        "Reason:": f"{verdict.reason}: {verdict.entry}".removesuffix(": "),
        "Learned:": learned,
        "Limits:": verdict.limits and f"judged on what was read before the limit on {' and '.join(verdict.limits)}",
        "Note:": verdict.note,
    }
    say(sentence, "", *(f"{name:9}{fact}" for name, fact in facts.items() if fact), "")
    if clues:
        _show_summary(summary)
        _show_clues(explanation.merged(clues), len(clues) if options.verbose else _SHOWN)


def _learned(digest: bytes, judge: Judge, settings: Settings) -> Learned | None:
    """A fault here must not cost the verdict."""
    try:
        word_file = judge.word_files.own
        counted_as = word_file.counted(digest).label if word_file else None
        with last_samples(settings) as samples:
            if samples.record(digest) == Record(digest):
                return Learned(counted_as)
            label, reason = samples.label(digest)
            folders = [folder.path for folder in samples.cache.folders_holding(digest) if folder.kind in LABELS]
    except BuryspamError as error:
        if not isinstance(error, UntrainedError):
            warn(f"cannot tell what the message was learned as: {error}")
        return None
    name = reason.name.lower().replace("_", "-")
    return Learned(counted_as, label, name, reason.value, tuple(folders), misfiled=reason is Reason.SPAMLIKE)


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
    if notes := [line["note"] for line in summary if "note" in line]:
        say(*notes, "")


def _show_clues(clues: list[Clue], limit: int) -> None:
    counts, rows = explanation.count_keys(clues[0]), []
    for clue in clues[:limit]:
        weight = clue["log_odds"]
        term = [] if clue["topic"] == NO_TERM else [clue[key] for key in (*counts, "word")]
        rows.append((_coloured(f"{weight:+.2f}", weight), _coloured(clue["label"], weight), *term))
    print_table("Details", ["weight>", "clue", *(key.replace("_", " ") + ">" for key in counts), "term"], rows)
    if rest := clues[limit:]:
        total = sum(clue["log_odds"] for clue in rest)
        say(f"{counted(len(rest), 'more clue')}, of weight {total:+.2f} in all; --verbose shows them.")
    say("A weight above 0 speaks for spam, and one below 0 for good mail.")
    say('"good" and "bad" are how often the term was counted in good mail and in spam.')


def _coloured(text: str, log_odds: float) -> object:
    return styled(text, BAD_STYLE if log_odds > 0 else GOOD_STYLE)
