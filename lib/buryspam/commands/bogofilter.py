"""buryspam-bogofilter: answers the calls that mail clients and recipes make to bogofilter.

As in --filter, no fault keeps a message that is passing through from coming out whole. So all that judges or learns is
imported only where its failure is caught.
"""

import getopt
import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cached_property
from io import BufferedIOBase, BytesIO
from itertools import chain
from typing import TYPE_CHECKING, NamedTuple

from .. import __version__
from ..delivery.streams import drain, head_and_blocks, write_all
from ..errors import BuryspamError, MissingInputError, UsageError, cause
from ..judge.verdict import ERROR, UNSURE, UNTRAINED, Verdict
from ..message.splice import header_length, line_ending, split_envelope, without_fields
from ..model import HAM, SPAM
from ..settings import Settings
from ..store.log import STAND_IN, note_activity
from .filter import verdict_or_fault

if TYPE_CHECKING:
    from ..judge.judge import Judge

_VERSION = "1.2.5"  # Of the bogofilter that is imitated.
_EXIT_CODES, _FAILED = {SPAM: 0, HAM: 1, UNSURE: 2}, 3
NO_IDEA = Verdict(UNSURE, 0.52, 0.0, "no-word-file")  # The figure is bogofilter's for a message of unknown words.
_ABOUT = f"bogofilter version {_VERSION}\n    This is buryspam {__version__}, which answers as that version does.\n"
_HELP = """Usage: buryspam-bogofilter [FLAG...] < message
Exit 0 is spam, 1 ham, 2 unsure and 3 an error. Settings come from ~/.buryspamrc.
  -s, -n         learn as spam, as ham        -S, -N      unlearn
  -p             copy it with X-Bogosity      -e          exit 0 for every verdict
  -v -t -T -TT   print the verdict            -u          learn from the verdict
  -b, -B FILE... many files                   -M          the input is an mbox
  -I, -O FILE    for stdin, for stdout        -o SPAM,HAM the cut-offs
"""
# Each letter with its long form. A final colon marks one that takes a value.
_FLAGS = {
    "s": "register-spam",
    "n": "register-ham",
    "S": "unregister-spam",
    "N": "unregister-nonspam",
    "u": "update-as-scored",
    "p": "passthrough",
    "e": "ham-true",
    "M": "classify-mbox",
    "b": "classify-stdin",
    "B": "classify-files",
    "I:": "input-file",
    "O:": "output-file",
    "o:": "",
    "v": "verbosity",
    "t": "terse",
    "T": "fixed-terse-format",
    "V": "version",
    "h": "help",
    # The rest concern bogofilter's own files, logs and statistics, and change nothing here.
    "C": "no-config-file",
    "c:": "config-file",
    "d:": "bogofilter-dir",
    "k:": "db-cachesize",
    "l": "use-syslog",
    "L:": "syslog-tag",
    "q": "quiet",
    "U": "report-unsure",
    "y:": "timestamp-date",
    "D": "debug-to-stdout",
    "x:": "debug-flags",
}
_LONG_ONLY = ("spam-cutoff", "ham-cutoff", "unicode", "timestamp", "db-transaction", "db-log-autoremove")
_CONFLICTS = ("sn", "SN", "sS", "nN", "us", "un", "uS", "uN", "bB")


class _Options(NamedTuple):
    letters: str  # Each as often as it was given.
    values: dict[str, str]  # By letter, or else by long form.
    paths: list[str]

    def has(self, any_of: str) -> bool:
        return any(letter in self.letters for letter in any_of)


class _Input(NamedTuple):
    path: str  # Empty unless it is one of many.
    head: bytes | None  # As much as is analysed; None if the path cannot be read.
    blocks: Iterable[bytes] = ()  # All of it, for passing through.


def run(arguments: list[str]) -> int:
    try:
        options = _read_options(arguments)
        if options.has("Vh"):
            write_all([(_ABOUT + _HELP if options.has("h") else _ABOUT).encode()])
            return 0
        call = _Call(options)
        return call.learn() if options.has("snSN") else call.classify()
    except KeyboardInterrupt:
        return _FAILED
    except Exception as error:  # noqa: BLE001  Python's own exit code for a crash would mean ham.
        _complain(str(error) if isinstance(error, BuryspamError) else f"{type(error).__name__}: {error}")
        if not os.isatty(0) and not any(argument.startswith(("-I", "-B")) for argument in arguments):
            drain()
        return _FAILED


def _read_options(arguments: list[str]) -> _Options:
    """Even a command line that is wrong must not cost the message that it asks to pass through."""
    try:
        return _parsed(arguments)
    except UsageError:
        clusters = "".join(argument for argument in arguments if argument.startswith("-") and argument[1:].isalpha())
        if ("p" in clusters or "--passthrough" in arguments) and not os.isatty(0):
            with open(0, "rb", closefd=False) as source:
                write_all(with_bogosity(head_and_blocks(source)[1], NO_IDEA))
        raise


def _parsed(arguments: list[str]) -> _Options:
    long_forms = [f"{name}=" if letter.endswith(":") else name for letter, name in _FLAGS.items() if name]
    try:
        found, paths = getopt.gnu_getopt(arguments, "".join(_FLAGS), long_forms + [name + "=" for name in _LONG_ONLY])
    except getopt.GetoptError as error:
        raise UsageError(error.msg) from None
    short_forms = {f"--{name}": letter[0] for letter, name in _FLAGS.items()}
    given = [(short_forms.get(flag, flag.lstrip("-")), value) for flag, value in found]
    letters = "".join(name for name, _ in given if len(name) == 1)
    for first, second in map(list, _CONFLICTS):
        if first in letters and second in letters:
            raise UsageError(f"-{first} and -{second} cannot be used together")
    if paths and "B" not in letters:
        raise UsageError(f'unexpected "{paths[0]}". Name files after -B or -I.')
    return _Options(letters, dict(given), paths)


class _Call:
    def __init__(self, options: _Options) -> None:
        self._options, self._output = options, _output(options)

    def classify(self) -> int:
        """The exit code is the last message's."""
        return [0, *map(self._answer, _inputs(self._options))][-1]

    def learn(self) -> int:
        """Learning replaces an earlier label, so -Ns and -Sn need nothing more than -s and -n."""
        options, heads = self._options, []
        for message in _inputs(options):
            if options.has("p") or message.head is None:
                self._answer(message)
            heads.append(message.head)
        from ..learning.corrections import correct
        from ..message.mime import Reader
        from ..store.userdata import corrected_labels
        from ..tokens.identity import identity

        messages = [head for head in heads if head and head.strip()]
        label = SPAM if options.has("s") else HAM if options.has("n") else None
        if not label:  # -S unlearns no ham, and -N no spam.
            labels, spared = corrected_labels(self._settings.state_dir), HAM if options.has("S") else SPAM
            messages = [raw for raw in messages if labels.get(identity(Reader(raw).entity)) != spared]
        if messages:
            correct(self._settings, messages, label)
        return _FAILED if None in heads else 0

    def _answer(self, message: _Input) -> int:
        options, head = self._options, message.head
        if head is None:
            if options.has("b") and not options.has("p"):  # Claws Mail waits for an answer to each path.
                write_all([_answer_line(NO_IDEA, options.letters, message.path)], self._output)
            return _FAILED
        verdict = verdict_or_fault(lambda: self._verdict(head))
        if has_failed := verdict.status == ERROR:
            _complain(verdict.note)
        verdict = NO_IDEA if verdict.status in (ERROR, UNTRAINED) else verdict
        if options.has("p"):
            write_all(with_bogosity(iter(message.blocks), verdict), self._output)
        else:
            write_all([_answer_line(verdict, options.letters, message.path)], self._output)
            for _ in () if message.path else message.blocks:  # Evolution needs all of stdin read.
                pass
        if options.has("e") and (options.has("p") or not has_failed):  # An error would have the agent hold the mail.
            return 0
        return _FAILED if has_failed else _EXIT_CODES[verdict.status]

    def _verdict(self, head: bytes) -> Verdict:
        from ..judge.caution import is_enough_to_teach_itself
        from ..message.mime import parse

        if not head.strip():
            return NO_IDEA
        explained = self._judge.explain(message := parse(head))
        if self._options.has("u") and explained.verdict.status != UNSURE and not explained.is_certain:
            from ..learning.automatic import learn_from_verdict

            with suppress(BuryspamError):  # The verdict matters more.
                if is_enough_to_teach_itself(self._judge.word_files.totals):
                    learn_from_verdict(self._settings, message, explained.verdict)
        return explained.verdict

    @cached_property
    def _judge(self) -> "Judge":
        from ..judge.judge import Judge

        note_activity(self._settings.state_dir, STAND_IN)
        return Judge(_with_cutoffs(self._settings, self._options.values))

    @cached_property
    def _settings(self) -> Settings:
        from ..settings.rcfile import load_settings

        return load_settings()


def _with_cutoffs(settings: Settings, values: dict[str, str]) -> Settings:
    spam, _, ham = values.get("o", "").partition(",")
    if spam := values.get("spam-cutoff", spam):
        settings = settings._replace(threshold=max(_cutoff(spam, 1), 1e-6))
    if ham := values.get("ham-cutoff", ham):
        settings = settings._replace(unsure_threshold=_cutoff(ham, settings.threshold_for(settings.method)) or None)
    return settings


def _cutoff(text: str, highest: float) -> float:
    with suppress(ValueError):
        if 0 <= float(text) <= highest:
            return round(float(text), 6)
    raise UsageError(f'-o takes a cut-off from 0 to {highest:g} there, not "{text}"')


def _inputs(options: _Options) -> Iterator[_Input]:
    source = options.values.get("I", "")
    for named in options.paths if options.has("B") else _paths_in(source) if options.has("b") else [source]:
        try:
            for path in _files_at(named):
                with open(path or 0, "rb", closefd=bool(path)) as file:
                    yield from _messages(file, "" if path == source else path, options)
        except (OSError, MissingInputError) as error:
            _complain(f"cannot read {named or 'standard input'}: {cause(error)}")
            yield _Input(named, None)


def _paths_in(source: str) -> Iterator[str]:
    with open(source or 0, "rb", closefd=bool(source)) as lines:
        yield from filter(None, (os.fsdecode(line.rstrip(b"\r\n")) for line in lines))


def _files_at(path: str) -> list[str]:
    if not os.path.isdir(path):
        return [path]
    from ..folders.finding import folder_at
    from ..folders.listing import files_of

    return [file.path for file in files_of(folder_at(path))]


def _messages(file: BufferedIOBase, path: str, options: _Options) -> Iterator[_Input]:
    if not options.has("MsnSN"):  # Learning too splits an mbox.
        yield _Input(path, *head_and_blocks(file))
        return
    from ..folders.reading import messages_in, split_mbox

    if not options.has("p"):
        yield from (_Input(path, stored.raw) for stored in messages_in(file, single=False))
        return
    data = file.read()  # It is cut at the messages' starts alone, so that every byte comes out.
    starts = [message[0] for message in split_mbox(BytesIO(data), 1)] if data.startswith(b"From ") else []
    for start, end in zip([0, *starts[1:]], [*starts[1:], len(data)], strict=True):
        yield _Input(path, *head_and_blocks(BytesIO(data[start:end])))


def _bogosity(verdict: Verdict) -> str:
    """KMail takes any field with a word that ends in "spam" for spam, so it cannot name this program."""
    status, spamicity = verdict.status.title(), verdict.probability
    return f"X-Bogosity: {status}, tests=bogofilter, spamicity={spamicity:.6f}, version={_VERSION}"


def _answer_line(verdict: Verdict, letters: str, path: str) -> bytes:
    """Empty unless a flag asks for it."""
    letter, start = verdict.status[0].upper(), path and path + " "
    if letters.count("T") > 1:
        line = f"{start}{verdict.probability:.16f}\n"
    elif "T" in letters:
        line = f"{start}{letter} {verdict.probability:g}\n"
    elif "t" in letters:
        line = f"{start if 'v' in letters else ''}{letter} {verdict.probability:f}\n"
    else:
        line = f"{start}{_bogosity(verdict)}\n" if "v" in letters else ""
    return os.fsencode(line)


def with_bogosity(blocks: Iterator[bytes], verdict: Verdict) -> Iterator[bytes]:
    """The message with the verdict as its last header field, in place of any that it came with."""
    first = next(blocks, b"")
    newline = line_ending(*reversed(split_envelope(first)))
    field = _bogosity(verdict).encode() + newline
    pieces = without_fields(chain([first], blocks), [b"x-bogosity"])
    open_line = b""  # Stands in for a line that the last piece did not finish.
    for piece in filter(None, pieces):
        if (end := header_length(open_line + piece) - len(open_line)) < len(piece):
            yield from (piece[:end], field, piece[end:])
            yield from pieces
            return
        yield piece
        open_line = b"" if piece.endswith(b"\n") else b"?"
    yield newline + field if open_line else field


def _output(options: _Options) -> int:
    if not (path := options.values.get("O")):
        os.set_blocking(1, True)  # It fails if that is closed, when the next file to be opened would get the mail.
        return 1
    for source in (options.values.get("I") or 0, *options.paths):
        with suppress(OSError):
            if os.path.isfile(path) and os.path.samefile(path, source):
                raise UsageError(f"-O would overwrite the input, {path}")
    return os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600)


def _complain(text: str) -> None:
    line = "".join(character if character.isprintable() else "?" for character in text)
    with suppress(OSError):
        os.write(2, f"buryspam-bogofilter: {line}\n".encode(errors="replace"))
