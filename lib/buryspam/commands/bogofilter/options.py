"""bogofilter's command line."""

import getopt
from typing import NamedTuple

from ...errors import UsageError
from ...model import HAM, SPAM

# Each letter with its long form. A final colon marks one that takes a value.
_HONOURED = {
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
}
# These concern bogofilter's own files, logs and statistics.
_HARMLESS = {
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
_LETTERS = {f"--{name}": letter[0] for letter, name in (_HONOURED | _HARMLESS).items()}
_CONFLICTS = ("sn", "SN", "sS", "nN", "us", "un", "uS", "uN", "bB")


class Options(NamedTuple):
    letters: str  # Each as often as it was given.
    paths: list[str]
    input: str = ""
    output: str = ""
    spam_cutoff: float | None = None
    ham_cutoff: float | None = None

    @property
    def register(self) -> str | None:
        return SPAM if "s" in self.letters else HAM if "n" in self.letters else None

    @property
    def unregister(self) -> str | None:
        return SPAM if "S" in self.letters else HAM if "N" in self.letters else None

    @property
    def is_bulk(self) -> bool:
        return "b" in self.letters or "B" in self.letters


def read_options(arguments: list[str]) -> Options:
    flags = _HONOURED | _HARMLESS
    long_forms = [f"{name}=" if letter.endswith(":") else name for letter, name in flags.items() if name]
    try:
        found, paths = getopt.gnu_getopt(arguments, "".join(flags), long_forms + [name + "=" for name in _LONG_ONLY])
    except getopt.GetoptError as error:
        flag = f"-{error.opt}" if len(error.opt) == 1 else f"--{error.opt}"
        raise UsageError(f"cannot honour {flag}" if "not recognized" in error.msg else error.msg) from None
    given = [(_LETTERS.get(flag, flag[1:]), value) for flag, value in found]
    letters, values = "".join(name for name, _ in given if len(name) == 1), dict(given)
    for first, second in map(list, _CONFLICTS):
        if first in letters and second in letters:
            raise UsageError(f"-{first} and -{second} cannot be used together")
    if paths and "B" not in letters:
        raise UsageError(f'unexpected "{paths[0]}". Name files after -B or -I.')
    spam, _, ham = values.get("o", "").partition(",")
    cutoffs = map(_cutoff, (values.get("-spam-cutoff", spam), values.get("-ham-cutoff", ham)))
    return Options(letters, paths, values.get("I", ""), values.get("O", ""), *cutoffs)


def asks_to_pass_through(arguments: list[str]) -> bool:
    """Of a command line that is wrong, and must still not cost a message."""
    clusters = (argument[1:] for argument in arguments if argument.startswith("-") and argument[1:].isalpha())
    return "--passthrough" in arguments or any("p" in cluster for cluster in clusters)


def _cutoff(text: str) -> float | None:
    if not text:
        return None
    try:
        if 0 <= (cutoff := float(text)) <= 1:
            return round(cutoff, 6)
    except ValueError:
        pass
    raise UsageError(f'-o takes cut-offs from 0 to 1, not "{text}"')
