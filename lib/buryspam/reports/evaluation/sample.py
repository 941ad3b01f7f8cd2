"""Loads the mail to measure on, from folders or from a TREC-style index."""

import os
import sys
from collections.abc import Sequence
from hashlib import sha256
from typing import NamedTuple

from ...errors import BadInputError, MissingInputError, cause
from ...folders import LABELS, MailFile
from ...folders.finding import folder_at
from ...folders.listing import files_of
from ...folders.reading import is_mail, messages_of
from ...learning.initialise import Inspection
from ...learning.labelled import Samples, last_samples
from ...learning.reader import arrival
from ...message.charsets import decode_text
from ...message.mime import parse
from ...model import HAM, SPAM
from ...parallel import batches_by_size, parallel_map
from ...progress import Progress, no_progress
from ...settings import Settings
from ...store.cache import Cache, Place, pack, unpack
from ...store.userdata import UserData
from ...tokens import Tokens
from ...tokens.identity import identity
from ...tokens.tokenizer import tokenize

_FEWEST_WORDS_TO_COMPARE = 5

Source = tuple[MailFile, str]  # With its label.


class Mail(NamedTuple):
    tokens: Tokens
    label: str
    path: str
    subject: str
    time: int
    digest: bytes
    text_key: bytes  # Shared by messages with the same words, such as the copies of one mailing.


def in_folders(settings: Settings, progress: Progress = no_progress) -> list[Mail]:
    """The mail that an --init would learn now, under the same labels. Nothing is kept."""
    with UserData.scratch_copy(settings.state_dir) as user, Cache.scratch_copy(settings.state_dir) as cache:
        inspection = Inspection(settings, user, cache, progress, may_wait=False)
        if interruption := inspection.survey.interruption:
            raise interruption
        samples, _, _ = inspection.note()
        # A corrected message that lies in none of the folders may have nothing to do with those that are asked about.
        chosen = [each for each in samples.learned if not samples.record(each).left or samples.record(each).kept]
        mail = _learned(samples, chosen)
    described = {
        place.digest: (_path_of(file, place), place.subject)
        for folder in inspection.survey.folders
        for place in folder.places
        if folder.kind in LABELS and (file := inspection.survey.paths.get((folder.path, place.file)))
    }
    return [
        each._replace(path=path, subject=subject)
        for each in mail
        for path, subject in [described.get(each.digest, ("", ""))]
    ]


def index_sources(index: str) -> list[Source]:
    """Each line is `ham PATH` or `spam PATH`, with the path relative to the index."""
    try:
        with open(index, "rb") as file:
            lines = decode_text(file.read()).splitlines()
    except OSError as error:
        raise MissingInputError(f"cannot read the index {index}: {cause(error)}") from error
    sources = []
    for number, line in enumerate(lines, 1):
        if not (parts := line.split(None, 1)) or line.startswith("#"):
            continue
        if len(parts) != 2 or parts[0].lower() not in (HAM, SPAM):
            raise BadInputError(f'{index}, line {number}: expected "ham PATH" or "spam PATH", found "{line[:60]}"')
        path = os.path.join(os.path.dirname(index), parts[1].strip())
        if not os.path.isfile(path):
            raise MissingInputError(f"{index}, line {number}: there is no file {path}")
        sources.append((files_of(folder_at(path))[0]._replace(single=True), parts[0].lower()))
    return sources


def load(sources: Sequence[Source], progress: Progress = no_progress) -> list[Mail]:
    """In order, and each message once."""
    found: dict[bytes, Mail] = {}
    tasks = batches_by_size(sources, lambda source: source[0].size)
    for done, results in enumerate(parallel_map(_read, tasks, len(tasks)), 1):
        for mail, packed in results:
            found.setdefault(mail.digest, mail._replace(tokens=_interned(unpack(packed))))
        progress("Reading mail", done, len(tasks))
    return list(found.values())


def trained_on(settings: Settings, most: int, fewest_of_a_kind: int) -> list[Mail]:
    """The mail that the last --init learned, from its cache. If there is too much, the latest of each kind."""
    with last_samples(settings) as samples:
        learned = samples.learned
        latest_first = sorted(learned, key=lambda digest: (samples.arrived(digest), digest), reverse=True)
        kinds = ([digest for digest in latest_first if learned[digest] == label] for label in (HAM, SPAM))
        shares = (kind[: max(fewest_of_a_kind, most * len(kind) // max(len(learned), 1))] for kind in kinds)
        return _learned(samples, [digest for share in shares for digest in share])


def _learned(samples: Samples, digests: Sequence[bytes]) -> list[Mail]:
    mail = []
    for digest, packed in sorted(samples.tokens.packed(digests).items()):
        tokens = _interned(unpack(packed))
        mail.append(
            Mail(tokens, samples.learned[digest], "", "", samples.arrived(digest), digest, _text_key(tokens, digest))
        )
    return mail


def _path_of(file: MailFile, place: Place) -> str:
    return f"{file.path}, at byte {place.offset}" if place.offset else file.path


def _read(sources: Sequence[Source]) -> list[tuple[Mail, bytes]]:
    """The tokens travel packed, which spares pickling every word."""
    results = []
    for file, label in sources:
        try:
            stored_messages = list(messages_of(file))
        except OSError:  # As in --init, an unreadable file is passed over.
            continue
        for number, stored in enumerate(stored_messages, 1):
            if is_mail((message := parse(stored.raw)).entity):
                tokens, digest = tokenize(message), identity(message.entity)
                mail = Mail(
                    tokens=Tokens([], [], []),
                    label=label,
                    path=f"{file.path}:{number}" if len(stored_messages) > 1 else file.path,
                    subject=message.subject[:100],
                    time=arrival(message.entity, stored.raw, file),
                    digest=digest,
                    text_key=_text_key(tokens, digest),
                )
                results.append((mail, pack(tokens)))
    return results


def _text_key(tokens: Tokens, digest: bytes) -> bytes:
    is_comparable = len(tokens.body) >= _FEWEST_WORDS_TO_COMPARE
    return sha256(" ".join(tokens.body).encode()).digest()[:16] if is_comparable else digest


def _interned(tokens: Tokens) -> Tokens:
    """One copy of each word for the whole sample saves most of the memory."""
    header, body, marks = (list(map(sys.intern, words)) for words in (tokens.header, tokens.body, tokens.marks))
    return tokens._replace(header=header, body=body, marks=marks)
