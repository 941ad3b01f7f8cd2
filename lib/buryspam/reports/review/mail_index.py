"""The user's mail as it was last looked at: where each message lies, and which are in doubt."""

import unicodedata
from collections.abc import Container, Iterator
from contextlib import suppress
from itertools import islice, zip_longest
from math import ceil
from typing import NamedTuple

from ...folders import ALL_MAIL, BAD, DISCARDS, IGNORED, LABELS, SENT, TRASHED, Folder, MailFile
from ...folders.reading import messages_of
from ...folders.stores import Stores
from ...judge.explanation import about_sender
from ...judge.judge import Judge
from ...learning.corrections import notice
from ...learning.labelled import Samples, last_samples
from ...learning.labels import WAITING, Reason
from ...learning.observer import observe
from ...learning.scan import Survey
from ...learning.suspicion import Yardstick, examine
from ...message.mime import Reader
from ...progress import Progress, no_progress
from ...settings import Settings
from ...store.cache import Cache, Place, unpack
from ...store.complaints import own_messages
from ...store.userdata import UserData
from ...tokens.identity import identity
from ..suspects import examine_junk

MAY_BE_GOOD, MAY_BE_SPAM, NOT_LEARNED = "May be good", "May be spam", "Not learned yet"
_ACCENTS = dict.fromkeys(range(0x300, 0x370))


class FiledCopy(NamedTuple):
    folder: Folder
    place: Place
    file: MailFile


class Doubt(NamedTuple):
    headline: str
    reason: str


_DOUBTS = {
    Reason.SPAMLIKE: Doubt(MAY_BE_SPAM, "It looks more like spam than nearly all your good mail."),
    Reason.UNREAD_SPAM: Doubt(MAY_BE_SPAM, "It was called spam when it came, but nothing has filed it."),
    Reason.UNREAD: Doubt(NOT_LEARNED, "The filter learns nothing from it until you read it or answer here."),
}


class MailIndex:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._survey: Survey | None = None
        self._junk_ranks: dict[bytes, int] = {}
        self.folders: list[Folder] = []
        self.copies: dict[bytes, list[FiledCopy]] = {}  # The newest message first. Its first copy is the one to show.
        self.doubts: dict[bytes, Doubt] = {}  # The most pressing first.

    def locate(self, progress: Progress = no_progress) -> Survey:
        """Lists the folders, reads what is new, and reports what it has seen to the observer."""
        settings = self._settings
        with UserData.create(settings.state_dir) as user, Cache(settings.state_dir) as cache:
            self._survey = survey = Survey(Samples(settings, user, cache), progress, previous=self._survey)
        self.folders = [folder.bare for folder in survey.folders]
        own = own_messages(settings.state_dir)  # No answer can be given for these.
        filed = [
            FiledCopy(folder, place, file)
            for folder, surveyed in zip(self.folders, survey.folders, strict=True)
            if folder.kind in LABELS or folder.role == DISCARDS
            for place in surveyed.places
            if place.digest and place.digest not in own and (file := survey.paths.get((folder.path, place.file)))
            if place.kind not in (SENT, IGNORED) and not place.has(TRASHED)
        ]
        self.copies = {copy.place.digest: [] for copy in sorted(filed, key=lambda copy: -(copy.place.time or 0))}
        for copy in sorted(filed, key=lambda copy: (copy.folder.role == ALL_MAIL, copy.folder.role == DISCARDS)):
            if not (copy.folder.role == ALL_MAIL and self.copies[copy.place.digest]):  # That is only a view of it.
                self.copies[copy.place.digest].append(copy)
        notice(settings, survey.look)
        return survey

    def look(self, progress: Progress = no_progress) -> Survey:
        """Locates the mail, and finds the messages for which an answer would change something."""
        survey, settings = self.locate(progress), self._settings
        with last_samples(settings) as before:
            samples = before.with_records(before.records | observe(before.records, survey.look, before.habits))
            samples.folders = survey.folders
            samples.records.update(examine(samples))  # As the next --init will.
            with Judge(settings) as judge:
                in_junk, waiting = examine_junk(samples, judge), list(self._waiting(samples, judge))
        self._junk_ranks = {each.digest: rank for rank, each in enumerate(in_junk)}
        good = [(each.digest, Doubt(MAY_BE_GOOD, each.reason)) for each in in_junk if each.reason]
        spam = [(digest, doubt) for digest, doubt in waiting if doubt.headline == MAY_BE_SPAM]
        in_turn = [each for pair in zip_longest(good, spam) for each in pair if each]  # Neither crowds the other out.
        self.doubts = dict(in_turn + waiting)
        return survey

    def _waiting(self, samples: Samples, judge: Judge) -> Iterator[tuple[bytes, Doubt]]:
        """The recent mail in good folders that is not learned until the user acts, the likeliest spam first."""
        recent = islice(self.copies, self._settings.review_messages)
        packed = samples.packed([digest for digest in recent if samples.label(digest).reason in WAITING])
        yardstick, mail = Yardstick(samples), {digest: unpack(each) for digest, each in packed.items()}
        for digest, tokens in sorted(mail.items(), key=lambda pair: -yardstick.score(*pair)):
            doubt = _DOUBTS[Reason.SPAMLIKE if samples.record(digest).is_spamlike else samples.label(digest).reason]
            yield digest, doubt._replace(reason=f"{about_sender(judge.standing(tokens), tokens)} {doubt.reason}")

    def questions(self, settled: Container[bytes], answered_today: int) -> list[bytes]:
        """Each answer leaves one fewer, until the next day. Mail that is merely not learned only fills up the share."""
        settings = self._settings
        unsettled = [digest for digest in self.doubts if digest not in settled and digest in self.copies]
        pressing = [digest for digest in unsettled if self.doubts[digest].headline != NOT_LEARNED]
        share = ceil(settings.review_share * min(len(self.copies), settings.review_messages))
        room = min(settings.review_budget - answered_today, max(share - answered_today, len(pressing)))
        return unsettled[: max(room, 0)]

    def junk(self, settled: Container[bytes]) -> list[bytes]:
        """The likeliest good mail first. What is old, or was put there by the user, follows by date."""
        junk = [digest for digest, copies in self.copies.items() if copies[0].folder.kind == BAD]
        ranks = {digest: rank for digest, rank in self._junk_ranks.items() if digest not in settled}
        return sorted(junk, key=lambda digest: ranks.get(digest, len(self._junk_ranks)))

    def search(self, text: str) -> list[bytes]:
        """Those with every word of it in their sender or subject, whatever the case and the accents."""
        words = _folded(text).split()
        places = (copies[0].place for copies in self.copies.values())
        headings = ((each.digest, _folded(f"{each.name} <{each.sender}> {each.subject}")) for each in places)
        return [digest for digest, heading in headings if all(word in heading for word in words)]

    def read(self, digest: bytes) -> bytes:
        """Empty if it has gone. If it is not where it was seen, a mail reader may have moved it or renamed its file."""
        if not (raw := self._read_where_seen(digest)):
            self.look()
        return raw or self._read_where_seen(digest)

    def _read_where_seen(self, digest: bytes) -> bytes:
        for _, place, listed in self.copies.get(digest, [])[:1]:
            with Stores(self._settings) as stores, suppress(OSError):
                [file] = stores.fetched([listed])
                raw = next((each.raw for each in messages_of(file) if each.offset == place.offset), b"")
                return raw if identity(Reader(raw).entity) == digest else b""
        return b""


def _folded(text: str) -> str:
    return text.lower() if text.isascii() else unicodedata.normalize("NFKD", text).casefold().translate(_ACCENTS)
