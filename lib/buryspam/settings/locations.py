"""The user's home and name, and the paths and URLs that are written in terms of them."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from ..errors import DeniedError

SPOOLS = ("/var/mail", "/var/spool/mail")


def home() -> str:
    """A delivery agent may leave HOME unset or empty."""
    return os.environ.get("HOME") or _login()[1]


def use_home(directory: str | None) -> None:
    """Takes the home that --home names, if any. Root becomes its owner, so as to leave no file of root's there."""
    if directory:
        os.environ["HOME"] = full_path(directory)
    if os.geteuid() == 0:
        _become_owner_of(os.path.abspath(home()))
    # A virtual user has no spool: the one that would be found is shared by all of them.
    if directory and os.path.realpath(home()) != os.path.realpath(_login()[1]):
        os.environ["MAIL"] = os.devnull


def _become_owner_of(path: str) -> None:
    """A home that is yet to be made will belong to the owner of the directory above it."""
    import pwd

    while not os.path.exists(path):
        path = os.path.dirname(path)
    if (owner := os.stat(path)).st_uid == 0:
        return
    try:
        entry = pwd.getpwuid(owner.st_uid)
        group, groups = entry.pw_gid, os.getgrouplist(entry.pw_name, entry.pw_gid)
    except KeyError:  # The owner of virtual users' mail may be only a number.
        group, groups = owner.st_gid, []
    with _program_kept_in_reach():
        os.setgroups(groups)
        os.setgid(group)
        os.setuid(owner.st_uid)
    os.environ["USER"] = os.environ["LOGNAME"] = user_name()
    os.environ.pop("MAIL", None)  # It was root's.


@contextmanager
def _program_kept_in_reach() -> Iterator[None]:
    """Most modules load later, and may lie below a directory that only root can enter, as they do in root's pipx.

    So each directory that Python searches is opened first, and if it is then out of reach, named by its descriptor.
    """
    packages = [getattr(module, "__path__", None) for module in list(sys.modules.values())]
    searches = [sys.path, *(search for search in packages if isinstance(search, list))]
    opened = {path: os.open(path, os.O_RDONLY) for search in searches for path in filter(os.path.isdir, search)}
    yield
    closed = {path: f"/proc/self/fd/{number}" for path, number in opened.items() if not os.access(path, os.R_OK)}
    for search in searches:
        search[:] = [closed.get(path, path) for path in search]
    if not os.access(sys.modules[__package__].__path__[0], os.R_OK):
        raise DeniedError(
            f"the owner of {home()}, as whom root must act, cannot read the program in {os.path.dirname(__file__)}."
            " Install buryspam where every user can."
        )


def user_name() -> str:
    return _login()[0]


def _login() -> tuple[str, str]:
    """The user's name and home in the password database. A container's user may have neither."""
    import pwd

    try:
        entry = pwd.getpwuid(os.getuid())
    except KeyError:
        return "", "/nonexistent"
    return entry.pw_name, entry.pw_dir


def full_path(text: str, base: str = "") -> str:
    try:
        os.fsencode(text)
    except UnicodeEncodeError:  # The locale has no such letters, so the name on disk must be UTF-8.
        text = os.fsdecode(text.encode(errors="surrogateescape"))
    directory, name = os.path.split(text)
    if directory in SPOOLS and name in ("$USER", "${USER}"):
        return os.path.join(directory, user_name() or name)
    for name in ("~", "$HOME", "${HOME}"):
        if text == name or text.startswith(name + "/"):
            return os.path.abspath(home() + text[len(name) :])
    return os.path.abspath(os.path.join(base, os.path.expanduser(text)))


def portable_path(path: str) -> str:
    """As full_path reads it back, even once the user has another home or another name."""
    directory, name = os.path.split(path)
    if directory in SPOOLS and name == user_name():
        return f"{directory}/$USER"
    for top in (os.path.abspath(home()), os.path.realpath(home())):
        if top != "/" and (path + "/").startswith(top + "/"):
            return "~" + path.removeprefix(top)
    return path


def is_url(text: str) -> bool:
    return text[:8].lower().startswith(("imap://", "imaps://"))


def full_location(text: str, base: str = "") -> str:
    """A folder's path or URL as it was typed, made whole. Unlike `real_location`, it follows no link."""
    if not is_url(text):
        return full_path(text, base)
    from .urls import read_url

    return str(read_url(text))
