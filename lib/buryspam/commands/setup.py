"""--setup: finds the mail, writes the rc file, trains, tries the methods, and prints what the user must do next."""

import os
import shlex
import sys
import textwrap
from argparse import Namespace
from collections.abc import Sequence
from typing import Any

from ..errors import BuryspamError
from ..model import HAM, SPAM
from ..phrases import short_path
from ..settings import Settings
from ..settings.locations import full_location, full_path, home
from ..settings.rcfile import load_settings, rc_path
from ..setup.machine import own_program
from ..setup.one_user import Choice, choose, remarks_on, steps_for
from ..setup.rcfile import names_method, update_rc
from ..setup.recipes import Invocation, Step
from ..setup.site import site_server, site_steps
from ..setup.trial import BLEND, Trial, try_methods
from ..store.wordfile import borrowed_paths
from . import init
from .output import print_json, printable, progress_bar, say, warn

_LINE_WIDTH = 100


def run(options: Namespace, settings: Settings) -> int:
    """If training fails, the rest is still done: an untrained filter passes all mail."""
    path = rc_path(options.config)
    # Cron and delivery agents do not set $BURYSPAMRC.
    config = ["--config", path] if path != full_path("~/.buryspamrc") else []
    if options.site:
        invocation = Invocation(own_program(), config + [f"--set={each}" for each in options.set])
        server = site_server(options.agent)
        _tell(options, {"agent": server}, *site_steps(server, invocation))
        return os.EX_OK
    invocation = Invocation(own_program(), (["--home", home()] if options.home else []) + config)
    is_new, in_file = not os.path.exists(path), load_settings(options.config, may_be_absent=True)
    stated = load_settings(options.config, options.set, may_be_absent=True)  # Without --good and --bad.
    good, bad = (list(map(full_location, named)) for named in (options.good, options.bad))
    choice, settings = choose(stated, good, bad, options.agent)
    added = update_rc(path, in_file if is_new or good else _with_the_obvious(in_file, settings), settings)
    training, fault = _train(settings)
    trial = _trial(settings) if training and not training["lacking"] else None
    switch = []
    if training and trial and trial.favours_blend and not names_method(path, options.set):
        added += update_rc(path, settings, settings._replace(method=BLEND))
        retraining, fault = _train(settings._replace(method=BLEND))
        training = retraining and retraining | {"read": training["read"]}  # The second run finds all in the cache.
        trial, switch = trial._replace(method=BLEND), ["blend is clearly better on your mail, so it is now in use."]
    if not options.json:
        if training:
            _show_training(training, choice)
        _show_changes(short_path(path), is_new, added, choice)
        if trial and trial.figures:
            print("", *trial.findings(), *switch, sep="\n")
        for warning in trial.warnings() if trial else ():
            _show(Step("", f"Warning: {warning}"))
    report = {"rc_file": path, "written": is_new, "added": added, "junk": choice.junk_paths()}
    report |= {"created": choice.created, "init": training, "trial": trial and trial.report(), "agent": choice.agent}
    _tell(options, report, steps_for(choice, invocation), remarks_on(choice, bool(options.agent)))
    if not fault:
        return os.EX_OK
    sys.stdout.flush()
    warn(f"{fault} Then run {shlex.join(invocation.command('--init'))}")
    if choice.pairs and not choice.agent:
        warn("schedule --sort only once that has worked, since sorting needs a trained filter.")
    return fault.exit_code


def _with_the_obvious(in_file: Settings, chosen: Settings) -> Settings:
    """The user's own file is spared the lines for what would be found without them."""
    usual = full_path("~/Maildir"), full_path("~/Maildir/.Junk")
    if (chosen.inbox, chosen.spam_folder) == usual:
        in_file = in_file._replace(inbox=in_file.inbox or usual[0], spam_folder=in_file.spam_folder or usual[1])
    is_found = not in_file.good_dirs and chosen.imap_tunnel_command == in_file.imap_tunnel_command
    return in_file._replace(good_dirs=chosen.good_dirs) if is_found else in_file


def _train(settings: Settings) -> tuple[dict[str, Any] | None, BuryspamError | None]:
    """It is the trial that says whether there is enough mail."""
    try:
        return init.train(settings, may_wait=True), None
    except BuryspamError as error:
        return None, error


def _trial(settings: Settings) -> Trial | None:
    """None where a borrowed word file has a say, since the user's own mail cannot show what that will do."""
    try:
        with progress_bar() as progress:
            return None if borrowed_paths(settings) else try_methods(settings, progress)
    except BuryspamError as error:
        warn(f"could not try the methods: {error}")
        return None


def _show_training(training: dict[str, Any], choice: Choice) -> None:
    init.show(training)
    if choice.clients and not choice.pairs:  # The client's steps say how to teach it.
        return
    if SPAM in training["lacking"]:
        junk = " or ".join(map(short_path, choice.junk_paths())) or "a folder named Junk"
        say(f"Until then all mail goes to your inbox. When spam comes, move it to {junk}.")
    elif HAM in training["lacking"]:
        say("Until then all mail goes to your inbox. Read your good mail and keep it, so that it is learned.")


def _show_changes(rc_file: str, is_new: bool, added: Sequence[str], choice: Choice) -> None:
    if is_new:
        say(f"Wrote {rc_file}.")
    else:
        say(f"Added to {rc_file}: {'; '.join(added)}" if added else f"Kept {rc_file} as it was.")
    for path in choice.created:
        purpose = "for spam." if path in choice.junk_paths() else "as your inbox. Your mail reader must look there."
        say(f"Created {short_path(path)} {purpose}")


def _tell(options: Namespace, report: dict[str, Any], steps: Sequence[Step], remarks: Sequence[str]) -> None:
    if options.json:
        print_json({**report, "steps": [step._asdict() for step in steps], "remarks": remarks})
        return
    for step in (*steps, *(Step("", remark) for remark in remarks)):
        _show(step)


def _show(step: Step) -> None:
    """Prose is folded only for a terminal, so that a script can search it."""
    prose = printable(step.instruction)
    if sys.stdout.isatty():
        width = min(os.get_terminal_size().columns or _LINE_WIDTH, _LINE_WIDTH)
        prose = textwrap.fill(prose, width, break_long_words=False, break_on_hyphens=False)
    print(f"\n{prose}\n\n{step.text}" if step.text else f"\n{prose}\n", end="")
