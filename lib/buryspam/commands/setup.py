"""--setup: finds the mail, writes the rc file, trains, tries the methods, and prints what the user must do next."""

import os
import shlex
import sys
import textwrap
from argparse import Namespace
from typing import Any

from ..errors import BuryspamError
from ..folders import BAD, GOOD
from ..model import HAM, SPAM
from ..settings import Settings
from ..settings.rcfile import load_settings, rc_path
from ..settings.values import full_location, full_path, home
from ..setup.instructions import Instructions, instructions_for
from ..setup.proposal import Proposal, propose
from ..setup.rcfile import add_to_rc, write_rc
from ..setup.site import site_instructions, site_server
from ..setup.steps import Invocation, own_program
from ..setup.trial import BLEND, USE_BLEND, Trial, try_methods
from ..store.borrowed import borrowed_paths
from . import init
from .output import print_json, printable, progress_bar, say, short_path, warn

_LINE_WIDTH = 100


def run(options: Namespace, settings: Settings) -> int:
    """If training fails, the rest is still done: an untrained filter passes all mail."""
    path, overrides = rc_path(options.config), [f"--set={each}" for each in options.set]
    if options.site:
        return _site(options, _invocation(options, overrides, []))
    stated = load_settings(options.config, options.set, may_be_absent=True)  # Without --good and --bad.
    named = {GOOD: tuple(map(full_location, options.good)), BAD: tuple(map(full_location, options.bad))}
    proposal = propose(stated, named, options.agent)
    plan, settings, news = proposal.plan, proposal.settings, (overrides + proposal.options, proposal.folder_options)
    question = f"Replace {short_path(path)} with these settings, losing any comments in it?"
    if written := not os.path.exists(path) or (any(news) and _agrees(question, by_default=False)):
        write_rc(path, settings)
    invocation = _invocation(options, *(([], []) if written else news))
    instructions = instructions_for(plan, invocation)
    training, fault = _train(settings)
    trial = _trial(settings) if training and not training["lacking"] else None
    if options.json:
        made = {"rc_file": path, "written": written, "junk": plan.junk_paths(), "created": plan.created}
        results = {"init": training, "trial": trial and trial.report()}
        print_json({**made, "agent": plan.agent, **instructions.report(), **results})
    else:
        _show_training(training, proposal)
        remark = ", so the commands below say what it lacks" if any(news) else ""
        say(f"Wrote {short_path(path)}." if written else f"Kept {short_path(path)} as it was{remark}.")
        _show_created(proposal)
        if trial:
            fault = _advise(trial, path, settings, may_ask=not any("method" in each.lower() for each in options.set))
        _show(instructions)
    if fault:
        sys.stdout.flush()
        warn(f"{fault} Then run {shlex.join(invocation.training())}")
        if plan.sorts and not training:
            warn("schedule --sort only once that has worked, since sorting needs a trained filter.")
    return fault.exit_code if fault else os.EX_OK


def _site(options: Namespace, invocation: Invocation) -> int:
    instructions = site_instructions(server := site_server(options.agent), invocation)
    if options.json:
        print_json({"agent": server, **instructions.report()})
    else:
        _show(instructions)
    return os.EX_OK


def _invocation(options: Namespace, news: list[str], folder_options: list[str]) -> Invocation:
    """Cron and delivery agents do not set $BURYSPAMRC."""
    path = rc_path(options.config)
    config = ["--config", path] if path != full_path("~/.buryspamrc") else []
    return Invocation(own_program(), (["--home", home()] if options.home else []) + config + news, folder_options)


def _agrees(question: str, by_default: bool) -> bool:
    """Only someone at a terminal is asked. Enter gives the default, and the end of the input is a no."""
    if not (sys.stdin.isatty() and sys.stderr.isatty()):
        return False
    sys.stdout.flush()
    print(f"{question} {'[Y/n]' if by_default else '[y/N]'} ", end="", file=sys.stderr, flush=True)
    answer = sys.stdin.readline()
    return by_default if answer.isspace() else answer.strip().lower() in ("y", "yes")


def _train(settings: Settings) -> tuple[dict[str, Any] | None, BuryspamError | None]:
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


def _advise(trial: Trial, rc_file: str, settings: Settings, may_ask: bool) -> BuryspamError | None:
    """Returns the fault, if the user chose blend and training it failed."""
    fault = None
    print("", *trial.findings(), sep="\n")
    if trial.favours_blend and may_ask and _agrees(f"{BLEND} is clearly better on your mail. Use it?", by_default=True):
        add_to_rc(rc_file, USE_BLEND)
        say(f'Added "{USE_BLEND}" to {short_path(rc_file)}.')
        trial, (_, fault) = trial._replace(method=BLEND), _train(settings._replace(method=BLEND))
    elif trial.favours_blend:
        say(f"{BLEND} is clearly better on your mail. To use it, add this to {short_path(rc_file)} and run --init:")
        print(f"\n{USE_BLEND}")
    for warning in trial.warnings():
        _paragraph(f"Warning: {warning}")
    return fault


def _show_training(training: dict[str, Any] | None, proposal: Proposal) -> None:
    if not training:
        for folder in proposal.folders:
            say(f"{folder.kind:8} {short_path(folder.path)}")
        return
    init.show(training)
    if proposal.plan.clients and not proposal.plan.junk_paths():  # The client's steps say how to teach it.
        return
    if SPAM in training["lacking"]:
        junk = " or ".join(map(short_path, proposal.plan.junk_paths())) or "a folder named Junk"
        say(f"Until then all mail goes to your inbox. When spam comes, move it to {junk}.")
    elif HAM in training["lacking"]:
        say("Until then all mail goes to your inbox. Read your good mail and keep it, so that it is learned.")


def _show_created(proposal: Proposal) -> None:
    for path in proposal.plan.created:
        if path in proposal.plan.junk_paths():
            say(f"Created {short_path(path)} for spam. If your mail reader does not show it, subscribe to it.")
        else:
            say(f"Created {short_path(path)} as your inbox. Your mail reader must look there.")


def _show(instructions: Instructions) -> None:
    for step in instructions.steps:
        _paragraph(step.instruction)
        if step.text:
            print(f"\n{step.text}", end="")
    for remark in instructions.remarks:
        _paragraph(remark)


def _paragraph(text: str) -> None:
    """Folded only for a terminal, so that a script can search it."""
    text = printable(text)
    if sys.stdout.isatty():
        width = min(os.get_terminal_size().columns or _LINE_WIDTH, _LINE_WIDTH)
        text = textwrap.fill(text, width, break_long_words=False, break_on_hyphens=False)
    print(f"\n{text}")
