"""Judges all the mail in files and folders, on every core."""

import os
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

from ..errors import cause
from ..folders import MailFile
from ..folders.reading import is_mail, messages_of
from ..folders.stores import TASKS_AHEAD, Stores
from ..message.mime import parse
from ..parallel import batches_by_size, parallel_map
from ..settings import Settings
from ..settings.locations import is_url
from ..tokens.identity import identity
from .judge import Judge
from .verdict import Verdict
from .word_files import WordFiles


class FileVerdict(NamedTuple):
    path: str
    number: int  # Its place in a file of several messages, from 1; otherwise 0.
    verdict: Verdict | None  # None if it could not be read.
    digest: bytes  # Empty if it is not mail.
    fault: str = ""


def judge_files(files: Sequence[MailFile], stores: Stores, settings: Settings) -> Iterator[FileVerdict]:
    """The verdicts, in the order of the files. Raises BuryspamError before any if the word files cannot judge."""
    WordFiles(settings).close()

    @cache
    def judge_for(process: int) -> Judge:
        """A connection to SQLite must not cross a fork."""
        return Judge(settings, may_connect=any(is_url(file.path) for file in files))

    def work(some: Sequence[MailFile]) -> list[FileVerdict]:
        return [judged for file in some for judged in _judge_file(file, judge_for(os.getpid()))]

    tasks = batches_by_size(files, lambda file: file.size)
    for results in parallel_map(work, map(stores.fetched, tasks), len(tasks), TASKS_AHEAD):
        yield from results


def _judge_file(file: MailFile, judge: Judge) -> list[FileVerdict]:
    found = []
    try:
        for number, stored in enumerate(messages_of(file), 1):
            message = parse(stored.raw)
            digest = identity(message.entity) if is_mail(message.entity) else b""
            found.append(FileVerdict(file.path, number, judge.explain(message).verdict, digest))
    except OSError as error:
        return [*found, FileVerdict(file.path, 0, None, b"", cause(error))]
    if not found and file.single:
        return [FileVerdict(file.path, 0, judge.explain(parse(b"")).verdict, b"")]
    return [found[0]._replace(number=0)] if len(found) == 1 else found
