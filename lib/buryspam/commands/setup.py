"""--setup: finds the mail, writes the rc file, trains, and prints a recipe. It edits no agent's files."""

import os
import shlex
import sys
from argparse import Namespace
from typing import Any

from ..errors import BuryspamError
from ..folders import BAD, GOOD, MAILDIR, Folder
from ..folders.stores import Stores
from ..settings import Settings
from ..settings.rcfile import rc_path
from ..settings.values import full_path
from ..store.files import replacing
from ..training.roots import choose_roots, folders_under
from . import init
from .output import print_json, say, short_path, warn
from .recipes import RC_FILES, SIEVE_PROGRAMS, agent_in_use, recipe


def run(options: Namespace, settings: Settings) -> int:
    """If there is too little mail to train on, the rest is still done: an untrained filter passes all mail."""
    path = rc_path(options.config)
    roots = choose_roots(settings, None)
    with Stores(settings) as stores:
        folders = folders_under(roots, stores)
    settings = settings._replace(good_dirs=roots[GOOD], bad_dirs=roots[BAD])
    text = _rc_text(settings)
    written = not os.path.exists(path) or ((options.good or options.bad or options.set) and _may_replace(path))
    if written:
        with replacing(path) as draft, open(draft, "w", encoding="utf-8", errors="surrogateescape") as file:
            file.write(text)
    agent = options.agent or agent_in_use()
    command = [_program(), "--filter", *(["--config", path] if path != full_path("~/.buryspamrc") else [])]
    result = {"rc_file": path, "written": bool(written), "agent": agent}
    training, fault = _train(settings)
    spam = _spam_folder(folders)
    if options.json:
        print_json({**result, "recipe": recipe(agent, command, spam), "init": training})
    else:
        _show_training(training, folders)
        say(f"Wrote {short_path(path)}." if written else f"Kept {short_path(path)} as it was.")
        _show_recipe(agent, command, spam)
    if fault:
        sys.stdout.flush()
        warn(f"{fault} Then run buryspam --init.")
    return fault.exit_code if fault else os.EX_OK


def _train(settings: Settings) -> tuple[dict[str, Any] | None, BuryspamError | None]:
    try:
        return init.train(settings), None
    except BuryspamError as error:
        return None, error


def _may_replace(path: str) -> bool:
    if not (sys.stdin.isatty() and sys.stderr.isatty()):
        return False
    print(f"Replace {short_path(path)} with these settings? [y/N] ", end="", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes")


def _rc_text(settings: Settings) -> str:
    """Every setting that is not at its default."""
    defaults = Settings(state_dir=full_path("~/.buryspam"), word_file=os.path.join(settings.state_dir, "words.db"))
    lines = ["# Settings for buryspam. Junk, Trash, Drafts and Sent folders below a good one are known by name."]
    for key, value, default in zip(Settings._fields, settings, defaults, strict=True):
        if value != default:
            lines += [f"{key} = {_rc_value(each)}" for each in (value if isinstance(value, tuple) else [value])]
    return "\n".join(lines) + "\n"


def _rc_value(value: object) -> str:
    if value is None or isinstance(value, bool):
        return "on" if value else "off"
    text = short_path(str(value))
    return f'"{text}"' if "#" in text or text != text.strip() else text


def _program() -> str:
    """The full path, since a delivery agent has little or no PATH."""
    if os.path.basename(sys.argv[0]) == "__main__.py":
        return os.path.join(os.path.dirname(sys.executable), "buryspam")
    return os.path.abspath(sys.argv[0])


def _spam_folder(folders: list[Folder]) -> Folder:
    """Of the bad folders, the one least like an archive."""
    live = [folder for folder in folders if folder.kind == BAD and not folder.path.endswith((".gz", ".bz2", ".xz"))]
    inbox = next((folder.path for folder in folders if folder.format == MAILDIR), full_path("~/Maildir"))
    fresh = Folder(os.path.join(inbox, ".Junk"), "Junk", MAILDIR, BAD)
    return min(live, key=lambda folder: (folder.format != MAILDIR, len(folder.path)), default=fresh)


def _show_training(training: dict[str, Any] | None, folders: list[Folder]) -> None:
    if training:
        init.show(training)
        return
    for folder in folders:
        say(f"{folder.kind:8} {short_path(folder.path)}")


def _show_recipe(agent: str, command: list[str], spam: Folder) -> None:
    if agent == "sieve":
        print(f"\nAs root, add this to Dovecot's configuration:\n\n{recipe('dovecot', command, spam)}")
        print(f"and run:\n\nmkdir -p {SIEVE_PROGRAMS}\nln -s {shlex.quote(command[0])} {SIEVE_PROGRAMS}/buryspam")
    print(f"\nPut this in {RC_FILES[agent]}, ahead of any rule that delivers:\n\n{recipe(agent, command, spam)}")
    print("To keep learning from the mail that you file, add this with crontab -e:\n")
    print(f"17 4 * * * {shlex.join([command[0], '--init', *command[2:]])}")
