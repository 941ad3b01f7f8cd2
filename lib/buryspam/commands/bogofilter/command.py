"""Runs one call. As in --filter, a fault never keeps a message that is passing through from coming out whole."""

import os
from contextlib import suppress
from typing import TYPE_CHECKING

from ... import __version__
from ...delivery.streams import DEADLINE, Deadline, drain, head_and_blocks, write_all
from ...errors import BuryspamError, UsageError, cause
from ...judge.verdict import Verdict
from .answers import EXIT_CODES, FAILED, NO_IDEA, VERSION, answer_line, with_bogosity
from .inputs import Input, inputs
from .options import Options, asks_to_pass_through, read_options

if TYPE_CHECKING:
    from .classifier import Classifier

_ABOUT = f"bogofilter version {VERSION}\n    This is buryspam {__version__}, which answers as that version does.\n"
_HELP = """Usage: buryspam-bogofilter [FLAG...] < message
Exit 0 is spam, 1 ham, 2 unsure and 3 an error. Settings come from ~/.buryspamrc.
  -s, -n         learn as spam, as ham        -S, -N      unlearn
  -p             copy it with X-Bogosity      -e          exit 0 for every verdict
  -v -t -T -TT   print the verdict            -u          learn from the verdict
  -b, -B FILE... many files                   -M          the input is an mbox
  -I, -O FILE    for stdin, for stdout        -o SPAM,HAM the cut-offs
"""


def run(arguments: list[str]) -> int:
    try:
        options = _options(arguments)
        if "V" in options.letters or "h" in options.letters:
            write_all([(_ABOUT + _HELP * ("h" in options.letters)).encode()])
            return 0
        return _Call(options).run()
    except KeyboardInterrupt:
        return FAILED
    except Exception as error:  # noqa: BLE001  Python's own exit code for a crash would mean ham.
        _complain(error)
        if not os.isatty(0) and not any(argument.startswith(("-I", "-B")) for argument in arguments):
            drain()
        return FAILED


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
            return [0, *map(self._answer, inputs(options))][-1]
        from .classifier import register

        messages, code = [], 0
        for each in inputs(options):
            if "p" in options.letters or each.fault:
                self._answer(each)
            code = FAILED if each.fault else code
            if each.head.strip():
                messages.append(each.head)
        if messages:
            register(messages, options)
        return code

    def _answer(self, message: Input) -> int:
        letters = self._options.letters
        verdict = self._verdict(message)
        if "p" not in letters:
            write_all([os.fsencode(answer_line(verdict or NO_IDEA, letters, message.path))], self._output)
            for _ in () if message.path else message.blocks:  # Evolution needs all of stdin read.
                pass
        elif not message.fault:
            write_all(with_bogosity(message.blocks, verdict or NO_IDEA), self._output)
            verdict = verdict or (NO_IDEA if "e" in letters else None)  # An error would have the agent hold the mail.
        return FAILED if not verdict else 0 if "e" in letters else EXIT_CODES[verdict.status]

    def _verdict(self, message: Input) -> Verdict | None:
        try:
            if message.fault:
                raise BuryspamError(message.fault)
            with Deadline(DEADLINE):
                from .classifier import Classifier

                is_many = self._options.is_bulk or "M" in self._options.letters
                self._classifier = self._classifier or Classifier(self._options, for_many=is_many)
                return self._classifier.verdict(message.head)
        except Exception as error:  # noqa: BLE001  Mail must get through.
            _complain(error)
            return None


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
