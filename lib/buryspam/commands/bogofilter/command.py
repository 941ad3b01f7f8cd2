"""Runs one call. As in --filter, a fault never keeps a message that is passing through from coming out whole."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from io import BufferedIOBase, BytesIO
from itertools import chain
from typing import TYPE_CHECKING, NamedTuple

from ... import __version__
from ...delivery.streams import DEADLINE, Deadline, drain, head_and_blocks, write_all
from ...errors import BuryspamError, MissingInputError, UsageError, cause
from ...judge.verdict import UNSURE, Verdict
from ...message.splice import header_length, line_ending, split_envelope, without_fields
from ...model import HAM, SPAM
from .options import Options, asks_to_pass_through, read_options

if TYPE_CHECKING:
    from .classifier import Classifier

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


class _Input(NamedTuple):
    path: str  # Empty unless it is one of many.
    head: bytes  # As much as is analysed.
    blocks: Iterator[bytes]  # All of it, for passing through.
    fault: str = ""


def run(arguments: list[str]) -> int:
    try:
        options = _options(arguments)
        if "V" in options.letters or "h" in options.letters:
            write_all([(_ABOUT + _HELP if "h" in options.letters else _ABOUT).encode()])
            return 0
        return _Call(options).run()
    except KeyboardInterrupt:
        return _FAILED
    except Exception as error:  # noqa: BLE001  Python's own exit code for a crash would mean ham.
        _complain(error)
        if not os.isatty(0) and not any(argument.startswith(("-I", "-B")) for argument in arguments):
            drain()
        return _FAILED


def _options(arguments: list[str]) -> Options:
    try:
        return read_options(arguments)
    except UsageError:
        if asks_to_pass_through(arguments) and not os.isatty(0):
            with open(0, "rb", closefd=False) as source:
                write_all(with_bogosity(head_and_blocks(source)[1], NO_IDEA))
        raise


class _Call:
    def __init__(self, options: Options) -> None:
        self._options = options
        self._classifier: Classifier | None = None
        self._output = _output(options)

    def run(self) -> int:
        """The exit code is the last message's."""
        options = self._options
        if not (options.register or options.unregister):
            return [0, *map(self._answer, _inputs(options))][-1]
        from .classifier import register

        messages, code = [], 0
        for each in _inputs(options):
            if "p" in options.letters or each.fault:
                self._answer(each)
            code = _FAILED if each.fault else code
            if each.head.strip():
                messages.append(each.head)
        if messages:
            register(messages, options)
        return code

    def _answer(self, message: _Input) -> int:
        letters = self._options.letters
        verdict = self._verdict(message)
        if "p" not in letters:
            write_all([os.fsencode(_answer_line(verdict or NO_IDEA, letters, message.path))], self._output)
            for _ in () if message.path else message.blocks:  # Evolution needs all of stdin read.
                pass
        elif not message.fault:
            write_all(with_bogosity(message.blocks, verdict or NO_IDEA), self._output)
            verdict = verdict or (NO_IDEA if "e" in letters else None)  # An error would have the agent hold the mail.
        return _FAILED if not verdict else 0 if "e" in letters else _EXIT_CODES[verdict.status]

    def _verdict(self, message: _Input) -> Verdict | None:
        try:
            if message.fault:
                raise BuryspamError(message.fault)
            with Deadline(DEADLINE):
                from .classifier import Classifier

                self._classifier = self._classifier or Classifier(self._options)
                return (self._classifier.verdict(message.head) if message.head.strip() else None) or NO_IDEA
        except Exception as error:  # noqa: BLE001  Mail must get through.
            _complain(error)
            return None


def _inputs(options: Options) -> Iterator[_Input]:
    """A path that cannot be read still gets an item, since Claws Mail waits for an answer to each."""
    if not options.is_bulk:
        for path in _files_at(options.input):
            with _opened(path) as file:
                yield from _messages(file, "" if path == options.input else path, options)
        return
    with _opened(options.input) as source:
        lines = (os.fsdecode(line.rstrip(b"\r\n")) for line in source)
        for named in options.paths if "B" in options.letters else filter(None, lines):
            try:
                for path in _files_at(named):
                    with _opened(path) as file:
                        yield from _messages(file, path, options)
            except MissingInputError as error:
                yield _Input(named, b"", iter(()), str(error))


def _messages(file: BufferedIOBase, path: str, options: Options) -> Iterator[_Input]:
    may_be_mbox = "M" in options.letters or options.register or options.unregister
    if not may_be_mbox:
        yield _Input(path, *head_and_blocks(file))
    elif "p" not in options.letters:
        from ...folders.reading import messages_in

        yield from (_Input(path, stored.raw, iter(())) for stored in messages_in(file, single=False))
    else:
        from ...folders.reading import split_mbox

        data = file.read()  # It is cut at the messages' starts alone, so that every byte comes out.
        starts = [message[0] for message in split_mbox(BytesIO(data), 1)] if data.startswith(b"From ") else []
        for start, end in zip([0, *starts[1:]], [*starts[1:], len(data)], strict=True):
            yield _Input(path, *head_and_blocks(BytesIO(data[start:end])))


def _files_at(path: str) -> list[str]:
    if not os.path.isdir(path):
        return [path]
    from ...folders.finding import folder_at
    from ...folders.listing import files_of

    return [file.path for file in files_of(folder_at(path))]


@contextmanager
def _opened(path: str) -> Iterator[BufferedIOBase]:
    try:
        with open(path or 0, "rb", closefd=bool(path)) as file:
            yield file
    except OSError as error:
        raise MissingInputError(f"cannot read {path or 'standard input'}: {cause(error)}") from error


def _bogosity(verdict: Verdict) -> str:
    """KMail takes any field with a word that ends in "spam" for spam, so it cannot name this program."""
    status, spamicity = verdict.status.title(), verdict.probability
    return f"X-Bogosity: {status}, tests=bogofilter, spamicity={spamicity:.6f}, version={_VERSION}"


def _answer_line(verdict: Verdict, letters: str, path: str = "") -> str:
    """Empty unless a flag asks for it."""
    letter, start = verdict.status[0].upper(), path and path + " "
    if letters.count("T") > 1:
        return f"{start}{verdict.probability:.16f}\n"
    if "T" in letters:
        return f"{start}{letter} {verdict.probability:g}\n"
    if "t" in letters:
        return f"{start if 'v' in letters else ''}{letter} {verdict.probability:f}\n"
    return f"{start}{_bogosity(verdict)}\n" if "v" in letters else ""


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


def _output(options: Options) -> int:
    if not options.output:
        os.fstat(1)  # If it is closed, the next file to be opened would get the mail.
        os.set_blocking(1, True)
        return 1
    if os.path.exists(options.output):
        written = os.stat(options.output)
        for source in (options.input or 0, *options.paths):
            with suppress(OSError):
                if os.path.isfile(options.output) and os.path.samestat(written, os.stat(source)):
                    raise UsageError(f"-O would overwrite the input, {options.output}")
    return os.open(options.output, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600)


def _complain(error: Exception) -> None:
    text = str(error) if isinstance(error, BuryspamError) else f"{type(error).__name__}: {cause(error)}"
    line = "".join(character if character.isprintable() else "?" for character in text)
    with suppress(OSError):
        os.write(2, f"buryspam-bogofilter: {line}\n".encode(errors="replace"))
