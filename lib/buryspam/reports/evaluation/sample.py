"""The mail to measure on, from folders or from a TREC-style index, and the ways to part it into training and test.

No message is tested if one with the same words was trained on.
"""

import os
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from hashlib import sha256
from math import ceil
from pathlib import Path
from typing import NamedTuple

from ...errors import BadInputError, MissingInputError, reading
from ...folders import LABELS, MailFile
from ...folders.finding import folder_at
from ...folders.listing import files_of
from ...folders.reading import is_mail, messages_of
from ...learning.initialise import rehearsal
from ...learning.labelled import Samples, last_samples
from ...learning.reader import arrival
from ...message.charsets import decode_text
from ...message.mime import parse
from ...model import HAM, SPAM
from ...parallel import batches_by_size, parallel_map
from ...progress import Progress, no_progress
from ...settings import Settings
from ...store.cache import unpack
from ...tokens import Tokens
from ...tokens.identity import identity
from ...tokens.tokenizer import tokenize

FOLDS = 5
FEWEST_A_SIDE = 2 * FOLDS
_FEWEST_WORDS_TO_COMPARE = 5

Source = tuple[MailFile, str]  # With its label.


class Mail(NamedTuple):
    tokens: Tokens
    label: str
    time: int
    digest: bytes
    path: str = ""  # Empty if it is only remembered.
    subject: str = ""
    text_key: bytes = b""  # Shared by messages with the same words, such as the copies of one mailing.


class Split(NamedTuple):
    training: Sequence[Mail]
    test: Sequence[Mail]


def in_folders(settings: Settings, progress: Progress = no_progress) -> list[Mail]:
    """The mail that an --init would learn now, under the same labels and in order of arrival. Nothing is kept."""
    with rehearsal(settings, progress) as (survey, samples, *_):
        # A corrected message that lies in none of the folders may have nothing to do with those that are asked about.
        chosen = [each for each in samples.learned if not samples.record(each).left or samples.record(each).kept]
        mail = {each.digest: each for each in _learned(samples, chosen)}
    for folder in survey.folders:
        for place in folder.places if folder.kind in LABELS else ():
            if place.digest in mail and (file := survey.paths.get((folder.path, place.file))):
                path = f"{file.path}, at byte {place.offset}" if place.offset else file.path
                mail[place.digest] = mail[place.digest]._replace(path=path, subject=place.subject)
    return sorted(mail.values(), key=lambda each: each.time)


def index_sources(index: str) -> list[Source]:
    """Each line is `ham PATH` or `spam PATH`, with the path relative to the index."""
    with reading(index):
        lines = decode_text(Path(index).read_bytes()).splitlines()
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
    for done, some in enumerate(parallel_map(lambda task: list(_read(task)), tasks, len(tasks)), 1):
        for mail in some:
            found.setdefault(mail.digest, _prepared(mail))
        progress("Reading mail", done, len(tasks))
    return list(found.values())


def _read(sources: Sequence[Source]) -> Iterator[Mail]:
    for file, label in sources:
        with suppress(OSError):  # As in --init, an unreadable file is passed over.
            for stored in messages_of(file):
                if is_mail((message := parse(stored.raw)).entity):
                    time = arrival(message.entity, stored.raw, file)
                    yield Mail(tokenize(message), label, time, identity(message.entity), file.path, message.subject)


def trained_on(settings: Settings, most: int, fewest_of_a_kind: int) -> list[Mail]:
    """The mail that the last --init learned, from its cache. If there is too much, the latest of each kind."""
    with last_samples(settings) as samples:
        learned = samples.learned
        kinds = samples.latest_first(learned)
        shares = (kind[: max(fewest_of_a_kind, most * len(kind) // max(len(learned), 1))] for kind in kinds)
        return _learned(samples, [digest for share in shares for digest in share])


def _learned(samples: Samples, digests: Sequence[bytes]) -> list[Mail]:
    found = sorted(samples.packed(digests).items())
    return [
        _prepared(Mail(unpack(packed), samples.learned[key], samples.record(key).arrived, key)) for key, packed in found
    ]


def _prepared(mail: Mail) -> Mail:
    """With its `text_key`. And one copy of each word for the whole sample saves most of the memory."""
    tokens, key = mail.tokens, mail.digest
    header, body, marks = (list(map(sys.intern, words)) for words in (tokens.header, tokens.body, tokens.marks))
    if len(body) >= _FEWEST_WORDS_TO_COMPARE:
        key = sha256(" ".join(body).encode()).digest()[:16]
    return mail._replace(tokens=tokens._replace(header=header, body=body, marks=marks), text_key=key)


def distinct(mail: Sequence[Mail]) -> Counter[str]:
    """How many texts there are under each label."""
    return Counter(label for label, _ in {(each.label, each.text_key) for each in mail})


def check_enough(mail: Sequence[Mail], fewest: int = FEWEST_A_SIDE, part: str = "to evaluate") -> None:
    sizes = distinct(mail)
    if min(sizes[HAM], sizes[SPAM]) < fewest:
        raise BadInputError(
            f"too few messages {part}: there are {sizes[HAM]} distinct ham and {sizes[SPAM]} distinct spam,"
            f" and it takes at least {fewest} of each"
        )


def folds(mail: Sequence[Mail], count: int = FOLDS) -> list[Split]:
    """Ham and spam are each dealt round in order of digest, which is as good as shuffled and always the same."""
    shuffled = sorted(mail, key=lambda each: each.digest)
    fold_of: dict[bytes, int] = {}
    for each in sorted(shuffled, key=lambda each: each.label):
        fold_of.setdefault(each.text_key, len(fold_of) % count)
    tests = [[each for each in shuffled if fold_of[each.text_key] == fold] for fold in range(count)]
    return [Split(_unlike(shuffled, test), test) for test in tests]


def _unlike(mail: Sequence[Mail], others: Sequence[Mail]) -> list[Mail]:
    """Less what has the same words as one of the others."""
    keys = {each.text_key for each in others}
    return [each for each in mail if each.text_key not in keys]


def older_and_newer(stream: Sequence[Mail]) -> Split:
    older = stream[: len(stream) // 2]
    split = Split(older, _unlike(stream, older))
    check_enough(split.training, 1, "in the older half")
    check_enough(split.test, 1, "in the newer half")
    return split


def first_of_each(stream: Sequence[Mail], count: int) -> Split:
    """The first `count` ham and spam, and the rest in order. A replay decides for itself which of those to score."""
    first = {each.digest for side in _ham_and_spam(stream) for each in side[:count]}
    training = [each for each in stream if each.digest in first]
    rest = [each for each in stream if each.digest not in first]
    check_enough(_unlike(rest, training), 1, f"left after training on {count} of each (see --train)")
    return Split(training, rest)


def thinned(split: Split, share: float) -> Split:
    """With that share of its training ham, and of its training spam."""
    training = [each for side in _ham_and_spam(split.training) for each in side[: ceil(share * len(side))]]
    return Split(training, split.test)


def _ham_and_spam(mail: Sequence[Mail]) -> list[list[Mail]]:
    return [[each for each in mail if each.label == label] for label in (HAM, SPAM)]
