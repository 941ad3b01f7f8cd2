"""Follows what comes into the spam folders, whoever puts it there, so that it is learned and is known if it leaves."""

from ..errors import BuryspamError, OutageError, StorageError
from ..folders import BAD, TRASHED
from ..parallel import batches
from ..store.sortings import WATCHING
from .backlog import Backlog
from .folder import SortFolder, digest_of
from .run import Run

_MESSAGES_PER_COMMIT = 100  # Few, since a server that throttles us may stop each run early.


def watch_spam_folders(run: Run) -> list[tuple[Backlog, BuryspamError]]:
    """Gives the faults, which are worth telling only if the rest of the run goes well."""
    faults = []
    for folder in (folder for folder, kind in run.kinds.items() if kind == BAD):
        backlog = Backlog(folder, WATCHING, run.user, run.warn)
        try:
            _watch(folder, backlog, run)
        except (OutageError, StorageError):
            raise
        except BuryspamError as error:
            faults.append((backlog, error))
    return faults


def _watch(folder: SortFolder, backlog: Backlog, run: Run) -> None:
    files, moving = backlog.take(), run.sortings.moving()
    known = {key: record.digest for key, record in run.recognised(folder, files).items()}
    for some in batches(files, _MESSAGES_PER_COMMIT):
        live = [file for file in some if TRASHED not in file.flags]
        contents = folder.read([file for file in live if file.key not in known])
        read = {file.key: digest_of(raw) for file, raw in contents if raw is not None}
        known |= read
        # What a first look finds may be years of mail, which is for --init to learn.
        new = () if backlog.is_first_look else {digest for digest in read.values() if not run.user.record(digest).seen}
        run.report(
            folder, {file: digest for file in live if (digest := known.get(file.key)) and digest not in moving}, new
        )
        unread = [file for file in live if file.key not in known]
        unreadable = backlog.still_there(unread)
        with run.user.transaction():
            backlog.done(file.key for file in some if file not in unread)
            for file in unreadable:
                backlog.fail(f"cannot read {file.path}", file.key)
