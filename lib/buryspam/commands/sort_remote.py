"""The part of --sort for folders on an IMAP server."""

import os
from argparse import Namespace
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from functools import cache

from ..delivery.rescues import Learned
from ..delivery.sorting import Sorter
from ..errors import UsageError
from ..folders import MailFile
from ..folders.imap.finding import shown_name
from ..folders.imap.session import Mailbox
from ..folders.stores import Stores
from ..model import HAM, SPAM
from ..settings import Settings
from ..settings.urls import read_url
from ..settings.values import is_url
from ..store.cache import cached_folders
from ..store.files import locked
from ..store.sortings import Sortings
from .output import progress_bar, say


def sort_on_server(
    options: Namespace, settings: Settings, targets: Mapping[str, str]
) -> tuple[Counter[str], list[dict[str, str]]]:
    """How many got each status, and the moves."""
    urls = [*options.sort, *targets.values()]
    if not all(map(is_url, urls)) or len({read_url(url).account for url in urls}) > 1:
        raise UsageError("--sort moves mail on a server only within its account. Give each folder that account's URL.")
    dry_run, state_dir = options.dry_run, settings.state_dir
    with (
        nullcontext() if dry_run else locked(os.path.join(state_dir, "sort.lock"), settings.imap_timeout),
        (Sortings.scratch_copy if dry_run else Sortings.create)(state_dir) as sortings,
        Stores(settings) as stores,
    ):
        sources = list(dict.fromkeys(map(stores.servers.mailbox, options.sort)))
        if stores.servers.mailbox(targets[SPAM]) in sources and HAM not in targets:
            raise UsageError(f"{targets[SPAM]} is both the folder to sort and the one for spam. Name another.")
        sorter = Sorter(stores, sortings, settings, targets, _learned(settings))
        with progress_bar() as progress:
            for source in sources:
                sorter.judge(source, progress)
        moves = [moved for source in sources for moved in sorter.carry_out(source, dry_run)]
        sorter.watch.look()
        if sorter.rescued and not dry_run:
            _keep_as_ham(sorter.rescued, stores, settings)
        session = stores.servers.session(sources[0].url.account)
        if moves and not (dry_run or options.json or session.offers("MOVE") or session.offers("UIDPLUS")):
            say("This server cannot expunge one message alone, so the originals are only marked as deleted.")
    return sorter.tally, [{"path": path, "status": status, "to": targets[status]} for path, status in moves]


def _keep_as_ham(rescued: Sequence[MailFile], stores: Stores, settings: Settings) -> None:
    """Or one that is read and deleted before the next --init would be remembered as spam. No sender is listed."""
    from ..training.lessons import correct

    correct(
        settings._replace(learning="static"), [file.content for file in stores.fetched(rescued) if file.content], HAM
    )


def _learned(settings: Settings) -> Learned:
    """A folder is known by its name, since --init may have been given another spelling of its URL."""

    @cache
    def learned_in(mailbox: Mailbox) -> dict[bytes, bytes]:
        account, name = f"{mailbox.url.account}/", shown_name(mailbox.url.levels)
        found = (each for each in folders().values() if each.path.startswith(account) and each.name == name)
        return {place.digest: place.file for folder in found for place in folder.places}

    folders = cache(lambda: cached_folders(settings.state_dir))
    return learned_in
