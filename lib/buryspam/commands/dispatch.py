"""Reads the command line and runs its mode. Whatever stops that becomes one line and an exit code."""

import io
import os
import re
import sys
from argparse import Action, ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable
from importlib import import_module
from typing import Any, NoReturn

from .. import __version__
from ..errors import BuryspamError, UsageError, cause, suggestion, without_passwords
from ..settings import METHODS, Settings
from ..settings.locations import full_location, is_url, use_home
from ..settings.rcfile import load_settings
from .output import warn

AGENTS = ("postfix", "exim", "opensmtpd", "dovecot", "procmail", "maildrop", "sieve", "fdm", "getmail")
EXPERIMENTS = ("cross-validation", "temporal", "replay", "learning", "asking", "ablation", "padding")
_INTERRUPTED = 130
# A mode has the module of its own name, unless it shares one. There `run_MODE` runs it, or else `run`.
_SHARED_MODULES = {
    "dispatch": ("completion",),
    "explain": ("classify", "tokens"),
    "lists": ("allow", "block", "unlist"),
    "stats": ("grep",),
    "status": ("digest",),
    "transfer": ("backup", "restore", "accept_loss", "import_bogofilter", "forget_import", "share_words"),
}


def run_command(arguments: list[str]) -> int:
    _fill_closed_streams()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    try:
        try:
            return _run(arguments)
        finally:
            sys.stdout.flush()
    except BrokenPipeError:
        _drop_output()
        return os.EX_OK
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BuryspamError as error:
        warn(str(error))
        return error.exit_code
    except ImportError as error:
        warn(f"cannot load {error.name}: {error}. Install buryspam again; in a checkout, run tests/install.")
        return os.EX_UNAVAILABLE
    except OSError as error:
        warn(without_passwords(f"cannot use {error.filename or 'the output'}: {cause(error)}"))
        _drop_output()
        return os.EX_IOERR
    except MemoryError:
        warn("there is not enough memory. Close other programs, or raise the limit, and try again.")
        return os.EX_OSERR
    except Exception as error:  # noqa: BLE001  A person never sees a traceback.
        warn(f"internal error, {type(error).__name__}: {error}. If buryspam --init does not cure it, please report it.")
        return os.EX_SOFTWARE


def _run(arguments: list[str]) -> int:
    options = parse_arguments(arguments)
    if options.restore:  # Before root becomes the user, who may not be able to read it.
        from ..store.backups import open_backup

        options.restore_file = open_backup(options.restore)
    if options.home or not options.site:
        use_home(options.home)
    is_yet_to_write = options.mode in ("setup", "restore")
    tells_faults_itself = options.mode in ("status", "digest", "sort", "daily")
    settings = load_settings(options.config, options.set, may_be_absent=is_yet_to_write, forgiving=tells_faults_itself)
    settings = settings._replace(
        good_dirs=tuple(map(full_location, options.good)) or settings.good_dirs,
        bad_dirs=tuple(map(full_location, options.bad)) or settings.bad_dirs,
    )
    name = next((name for name, modes in _SHARED_MODULES.items() if options.mode in modes), options.mode)
    module = import_module(f".{name}", __package__)
    return (getattr(module, f"run_{options.mode}", None) or module.run)(options, settings) or os.EX_OK


def _fill_closed_streams() -> None:
    """Cron and daemons may close them, and the next file to be opened would then get the output."""
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:
            setattr(sys, name, os.fdopen(os.open(os.devnull, os.O_RDWR), mode))


def _drop_output() -> None:
    """Or Python would try to flush it again on leaving, and complain."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)


class Parser(ArgumentParser):
    """The man page and the shell completions are generated from it."""

    def __init__(self) -> None:
        super().__init__("buryspam", "%(prog)s MODE [OPTION...]", allow_abbrev=False)
        self.description = "A Bayesian spam filter that a delivery agent runs once for each message."
        self.epilog = "To begin, run buryspam --setup."
        self.modes: list[str] = []
        self.goes_with: dict[str, list[str]] = {}  # For each option, the modes that its help or its heading names.
        self.paths: list[Action] = []
        self.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
        _add_modes(self.group("modes"))
        _add_options(self)

    def group(self, heading: str) -> Callable[..., None]:
        """Gives the function that adds an argument under this heading."""
        group = self.add_argument_group(heading)

        def add(flag: str, **details: Any) -> None:
            action = group.add_argument(flag, **details)
            self.goes_with[action.dest] = re.findall(r"--(\w+)", f"{heading} {action.help}")
            if heading == "modes":
                self.modes.append(action.dest)
            if action.metavar in ("PATH", "FILE", "DIR") or flag == "--learn":
                action.type = action.type or _location
                self.paths.append(action)

        return add

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message}. See buryspam --help.")


def parse_arguments(arguments: list[str]) -> Namespace:
    """Besides the options, the result has the name of its `mode`."""
    parser = Parser()
    options, unknown = parser.parse_known_args(arguments)
    _take_late_paths(options, unknown)
    if unknown:
        parser.error(f'unexpected "{unknown[0]}"{suggestion(unknown[0], list(map(_flag, vars(options))))}')
    given = [name for name, value in vars(options).items() if value is not None and value is not False and value != []]
    if not (modes := [name for name in given if name in parser.modes]):
        parser.error("name a mode, such as --setup")
    if len(modes) > 1:
        parser.error(f"{_flag(modes[0])} and {_flag(modes[1])} cannot be used together")
    for name in given:
        if parser.goes_with[name] and modes[0] not in parser.goes_with[name]:
            parser.error(f"{_flag(name)} goes with {' or '.join(map(_flag, parser.goes_with[name]))}")
    options.mode = "site" if options.site and not options.setup else modes[0]
    return options


def run_completion(options: Namespace, settings: Settings) -> None:
    import shtab

    parser = Parser()
    for option in parser.paths:
        vars(option)["complete"] = shtab.FILE
    print(shtab.complete(parser, options.completion))


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _location(argument: str) -> str:
    """An IMAP URL gets its one spelling here, and a bad one is refused before any message can quote it."""
    try:
        return full_location(argument) if is_url(argument) else argument
    except ValueError as error:
        raise UsageError(str(error)) from None


def _named(argument: str) -> str:
    if argument in ("", "-"):
        raise ArgumentTypeError("needs a path, and cannot use a pipe")
    return argument


def _take_late_paths(options: Namespace, unknown: list[str]) -> None:
    """argparse ends a mode's paths at the next option, but people write `--learn spam --enclosed report.eml`."""
    while unknown and not unknown[0].startswith("-"):
        if paths := options.learn or options.classify:
            paths.append(_location(unknown.pop(0)))
        elif "-" in (options.explain, options.tokens):
            setattr(options, "explain" if options.explain else "tokens", _location(unknown.pop(0)))
        else:
            return


def _add_modes(add: Callable[..., None]) -> None:
    add("--setup", action="store_true", help="find your mail, write the rc file, train, and print what to do next")
    add("--deliver", action="store_true", help="file one message from stdin in the inbox or the spam folder")
    add("--filter", action="store_true", help="copy one message from stdin to stdout, adding the verdict headers")
    add("--init", action="store_true", help="build the word file from your folders, reading only new mail")
    add("--daily", action="store_true", help="learn, back up and send the digest, unless that is done for today")
    add("--learn", nargs="+", metavar=("spam|ham|forget", "PATH"), help="record a correction; stdin if no path")
    add("--explain", nargs="?", const="-", metavar="PATH", help="show one verdict and its evidence; stdin if no path")
    add("--tokens", nargs="?", const="-", metavar="PATH", help="print one message's tokens; stdin if no path")
    add("--classify", nargs="+", metavar="PATH", help="print verdict, probability, score and path for each message")
    add("--sort", nargs="+", metavar="PATH", help="move mail out of these maildirs or IMAP folders by verdict")
    add("--grep", nargs="+", metavar="TEXT", help="show the matching words with their counts and probability")
    add("--stats", action="store_true", help="summarise the mail, the word file and the filter's record")
    add("--status", action="store_true", help="say whether the filter is working, and what to do if it is not")
    add("--digest", action="store_true", help="tell you in your inbox of good mail in Junk, imitations and problems")
    add("--review", action="store_true", help="serve a page on 127.0.0.1 for checking recent verdicts")
    add("--allow", nargs="+", metavar="ADDRESS", help="always accept these senders; @example.org is a domain")
    add("--block", nargs="+", metavar="ADDRESS", help="always call mail from these senders spam")
    add("--unlist", nargs="+", metavar="ADDRESS", help="take these senders off your lists")
    add("--lists", action="store_true", help="show the sender lists, and where each entry came from")
    add("--evaluate", action="store_true", help="measure methods and settings on your own mail")
    add("--import-bogofilter", metavar="FILE", help="take over the words that bogoutil -d prints; - is stdin")
    add("--forget-import", action="store_true", help="remove the words that were imported")
    add("--share-words", metavar="FILE", help="write a word file for a site, with no word of only one message")
    add("--backup", type=_named, metavar="FILE", help="write everything that cannot be rebuilt to this file")
    add("--restore", type=_named, metavar="FILE", help="bring a backup back, after saving what is there")
    add("--accept-loss", action="store_true", help="go on without a user.db that was lost, and back up again")
    add("--completion", choices=("bash", "zsh"), help="print a completion script for this shell")


def _add_options(parser: Parser) -> None:
    add = parser.group("options for every mode")
    add("--config", metavar="FILE", help="read the settings here, and not in $BURYSPAMRC or ~/.buryspamrc")
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="override one setting")
    add("--home", type=_named, metavar="DIR", help="take this for the home directory, as for a virtual user")
    add("--json", action="store_true", help="report in JSON")
    add("--verbose", action="store_true", help="report even when not at a terminal, and leave nothing out")

    add = parser.group("options for some modes")
    for kind, mail in (("good", "good mail"), ("bad", "spam")):
        text = f"--init, --setup, --evaluate, --review: a folder of {mail}"
        add(f"--{kind}", action="extend", nargs="+", default=[], metavar="PATH", help=text)
    add("--agent", choices=AGENTS, help="--setup: whose recipe to print (default: the one that you use)")
    add("--site", action="store_true", help="--setup, --daily, --status: for all of a mail server's users")
    add("--for-mbox", action="store_true", help="--filter: remove the fields in which an mbox keeps its flags")
    add("--moved-to", metavar="MAILBOX", help="--learn ham: do nothing if this is a spam, trash or sent folder")
    add("--enclosed", action="store_true", help="--learn: take the messages attached to a forwarded report")
    add("--quiet", action="store_true", help="--status: print only problems; --init: little or no mail is not one")
    add("--regex", action="store_true", help="--grep: take TEXT as a regular expression")
    add("--since", metavar="DATE", help='--stats: from this date, such as 2026-03, "5 May" or "2 weeks ago"')
    add("--until", metavar="DATE", help="--stats: to the end of this date")
    add("--by", choices=("day", "week", "month"), help="--stats: the period of one bar")
    add("--spam-to", metavar="DIR", help="--sort: the maildir or URL for spam")
    add("--ham-to", metavar="DIR", help="--sort: the maildir or URL for good mail (default: leave it)")
    add("--wait", type=int, metavar="SECONDS", help="--sort: go on for this long, sorting mail as it arrives")
    add("--again", action="store_true", help="--sort: judge old mail again too")
    add("--dry-run", action="store_true", help="--sort, --digest: only report")
    add("--port", type=int, metavar="N", help="--review: listen on this port (default: any that is free)")

    add = parser.group("options for --evaluate")
    add("--experiment", choices=EXPERIMENTS, metavar="NAME", help=f"one of {', '.join(EXPERIMENTS)}")
    add("--sweep", metavar="KEY[=V,V...]", help="vary threshold, size (of training) or any numeric setting")
    add("--index", metavar="FILE", help="take the mail from a TREC-style index, and by default replay it")
    add("--method", action="append", choices=METHODS, metavar="NAME", help=f"only this method: {', '.join(METHODS)}")
    add("--train", type=int, metavar="N", help="in a replay, first train on N ham and N spam")
    add("--report", metavar="FILE", help="also write an HTML page with plots")
