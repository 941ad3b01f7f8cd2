"""The command line. The man page and the shell completions are generated from it."""

import argparse
from typing import Any, NoReturn

from .. import __version__
from ..errors import UsageError, suggestion
from ..settings import METHODS

AGENTS = ("postfix", "exim", "opensmtpd", "dovecot", "procmail", "maildrop", "sieve", "fdm", "getmail")
EXPERIMENTS = ("cross-validation", "temporal", "replay", "learning", "asking", "ablation", "padding")

_MODES = ("filter", "init", "grep", "stats", "explain", "tokens", "classify", "setup", "learn", "review", "sort")
_COMMANDS = {
    **{mode: mode for mode in (*_MODES, "deliver", "evaluate", "completion", "status", "digest", "daily")},
    **dict.fromkeys(("backup", "restore", "accept_loss"), "backup"),
    **dict.fromkeys(("allow", "block", "unlist", "lists"), "lists"),
    **dict.fromkeys(("import_bogofilter", "forget_import", "share_words"), "importing"),
}
# The modes that each option means something to.
_BELONGS_TO = {
    **dict.fromkeys(("good", "bad"), ("init", "setup", "evaluate", "review")),
    **dict.fromkeys(("since", "until", "by"), ("stats",)),
    **dict.fromkeys(("spam_to", "ham_to", "wait", "again"), ("sort",)),
    "dry_run": ("sort", "digest"),
    **dict.fromkeys(("experiment", "sweep", "index", "method", "train", "report"), ("evaluate",)),
    **dict.fromkeys(("moved_to", "enclosed"), ("learn",)),
    "quiet": ("status", "init"),
    "regex": ("grep",),
    "for_mbox": ("filter",),
    "agent": ("setup",),
    "site": ("setup", "status", "daily"),
    "port": ("review",),
}
_PATH_METAVARS = ("PATH", "FILE", "DIR")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message}. See buryspam --help.")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="buryspam",
        usage="%(prog)s MODE [OPTION...]",
        description="A Bayesian spam filter that a delivery agent runs once for each message.",
        epilog="To begin, run buryspam --setup.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    _add_modes(parser.add_argument_group("modes").add_argument)
    _add_options(parser)
    _add_evaluation_options(parser.add_argument_group("options for --evaluate").add_argument)
    return parser


def path_options(parser: argparse.ArgumentParser) -> list[argparse.Action]:
    return [action for action in parser._actions if action.metavar in _PATH_METAVARS or action.dest == "learn"]


def parse_arguments(arguments: list[str]) -> argparse.Namespace:
    """Besides the options, the result has `mode`: the name of the command to run."""
    parser = build_parser()
    options, unknown = parser.parse_known_args(arguments)
    _take_late_paths(options, unknown)
    if unknown:
        parser.error(f'unexpected "{unknown[0]}"{suggestion(unknown[0], list(parser._option_string_actions))}')
    given = [name for name, value in vars(options).items() if value is not None and value is not False and value != []]
    modes = [name for name in given if name in _COMMANDS]
    if len(modes) != 1:
        both = " and ".join("--" + mode.replace("_", "-") for mode in modes[:2])
        parser.error(f"{both} cannot be used together" if modes else "name a mode, such as --setup")
    for name in given:
        if modes[0] not in _BELONGS_TO.get(name, modes):
            parser.error(f"--{name.replace('_', '-')} goes with --{' or --'.join(_BELONGS_TO[name])}")
    options.mode = "site" if options.site and not options.setup else _COMMANDS[modes[0]]
    return options


def _take_late_paths(options: argparse.Namespace, unknown: list[str]) -> None:
    """argparse ends a mode's paths at the next option, but people write `--learn spam --enclosed report.eml`."""
    while unknown and not unknown[0].startswith("-"):
        if paths := options.learn or options.classify:
            paths.append(unknown.pop(0))
        elif "-" in (options.explain, options.tokens):
            setattr(options, "explain" if options.explain else "tokens", unknown.pop(0))
        else:
            return


def _add_modes(add: Any) -> None:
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
    add("--backup", metavar="FILE", help="write everything that cannot be rebuilt to this file")
    add("--restore", metavar="FILE", help="bring a backup back, after saving what is there")
    add("--accept-loss", action="store_true", help="go on without a user.db that was lost, and back up again")
    add("--completion", choices=("bash", "zsh"), help="print a completion script for this shell")


def _add_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("options for every mode").add_argument
    add("--config", metavar="FILE", help="read the settings here, and not in $BURYSPAMRC or ~/.buryspamrc")
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="override one setting")
    add("--home", metavar="DIR", help="take this for the home directory, as for a virtual user")
    add("--json", action="store_true", help="report in JSON")
    add("--verbose", action="store_true", help="report even when not at a terminal, and leave nothing out")

    add = parser.add_argument_group("options for some modes").add_argument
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


def _add_evaluation_options(add: Any) -> None:
    add("--experiment", choices=EXPERIMENTS, metavar="NAME", help=f"one of {', '.join(EXPERIMENTS)}")
    add("--sweep", metavar="KEY[=V,V...]", help="vary threshold, size (of training) or any numeric setting")
    add("--index", metavar="FILE", help="take the mail from a TREC-style index, and by default replay it")
    add("--method", action="append", choices=METHODS, metavar="NAME", help=f"only this method: {', '.join(METHODS)}")
    add("--train", type=int, metavar="N", help="in a replay, first train on N ham and N spam")
    add("--report", metavar="FILE", help="also write an HTML page with plots")
