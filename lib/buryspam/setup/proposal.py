"""Finds the user's mail, makes the plan, and works out the settings that go with the two."""

from collections.abc import Sequence
from contextlib import nullcontext
from typing import NamedTuple

from ..folders import BAD, GOOD, Folder
from ..folders.destinations import inbox_of, spam_folder_of
from ..folders.finding import covers
from ..folders.stores import Stores
from ..learning.roots import Roots, folders_under, last_roots, widened_roots
from ..settings import Settings
from ..settings.values import full_path
from ..store.userdata import SPAM_TO, UserData
from .machine import MAIL_SERVERS
from .plan import Plan, make_plan


class Proposal(NamedTuple):
    folders: list[Folder]
    plan: Plan
    settings: Settings
    # What commands must be told if the rc file stays as it is: in every mode, and for --init.
    options: list[str]
    folder_options: list[str]


def propose(stated: Settings, named: Roots, agent: str | None) -> Proposal:
    """`named` has the folders from the command line, and `stated` the settings without them."""
    with UserData.existing(stated.state_dir) or nullcontext() as user:
        roots = widened_roots(named, stated, user) | {SPAM_TO: last_roots(stated, user)[SPAM_TO]}
    settings = stated._replace(good_dirs=roots[GOOD], bad_dirs=named[BAD] or stated.bad_dirs)
    with Stores(settings) as stores:
        folders = folders_under(roots, stores) if roots[GOOD] or roots[BAD] else []
        plan = make_plan(agent, folders, settings, stores)
    is_ours_to_add = bool(stated.inbox) and not (named[GOOD] or stated.good_dirs)
    if plan.inbox and (is_ours_to_add or plan.inbox.path in plan.created):
        roots[GOOD] += _unnamed([plan.inbox.path], roots, folders)
    settings = settings._replace(
        good_dirs=roots[GOOD], bad_dirs=roots[BAD] + _unnamed(plan.junk_paths(), roots, folders)
    )
    options = []
    if plan.agent in MAIL_SERVERS and plan.inbox and plan.junk:
        # Written down, so that mail does not go elsewhere on the day that some other folder appears.
        settings = settings._replace(inbox=plan.inbox.path, spam_folder=plan.junk.path)
        options = _filing_options(settings, stated)
    return Proposal(folders, plan, settings, options, _folder_options(settings, stated, named))


def _unnamed(paths: Sequence[str], roots: Roots, folders: Sequence[Folder]) -> tuple[str, ...]:
    """Those that --init would not come upon."""
    found, named = {folder.path for folder in folders}, roots[GOOD] + roots[BAD]
    return tuple(path for path in paths if path not in found and not any(covers(root, path) for root in named))


def _filing_options(settings: Settings, stated: Settings) -> list[str]:
    """None if --deliver makes the same choice by itself, and will go on doing so whatever folders come and go."""
    inbox = inbox_of(stated)
    is_lasting = stated.inbox or inbox.path == full_path("~/Maildir")
    if is_lasting and (inbox.path, spam_folder_of(stated, inbox).path) == (settings.inbox, settings.spam_folder):
        return []
    return [f"--set=inbox={settings.inbox}", f"--set=spam_folder={settings.spam_folder}"]


def _folder_options(settings: Settings, stated: Settings, named: Roots) -> list[str]:
    has_new_good = named[GOOD] or stated.good_dirs not in ((), settings.good_dirs)
    good = ["--good", *settings.good_dirs] if has_new_good else []
    return good + (["--bad", *settings.bad_dirs] if named[BAD] or settings.bad_dirs != stated.bad_dirs else [])
