"""The recent mail, its verdicts, and the user's answers. The page knows a message only by its digest."""

from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from heapq import nlargest
from math import ceil
from typing import Any, NamedTuple

from ...errors import MissingInputError, StorageError
from ...folders import LABELS, Folder, MailFile
from ...folders.reading import messages_of
from ...folders.stores import Stores
from ...judge.explanation import clues_of, merged, reason_in_words, summary_of
from ...judge.judge import Judge
from ...judge.knowledge import Knowledge
from ...judge.lists import ORIGINS, all_entries, edit_lists
from ...learning.asking import Asker
from ...learning.corrections import correct
from ...learning.gmail import is_outline
from ...learning.jobs import newest_first
from ...learning.labelled import Samples
from ...learning.roots import training_folders
from ...learning.scan import survey
from ...message.mime import Message, Reader, parse
from ...parallel import batches_by_size
from ...settings import Settings
from ...store.cache import Cache, CachedFolder, Place, cached_folders
from ...store.userdata import UserData, corrected_labels
from ...tokens.identity import identity
from ...tokens.tokenizer import tokenize
from .suspects import misfiled

_SHOWN_TEXT = 20_000
_SHOWN_CLUES = 16
_ALWAYS_DRAWN = 0.5  # With all the mail in view, a plainly doubtful message is not left to chance.


class _Item(NamedTuple):
    folder: Folder
    place: Place
    message: Message
    misfiled_as: str | None  # Its label, if the rest of the mail contradicts that.


class Desk:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._items: dict[str, _Item] = {}

    def refresh(self) -> None:
        """Looks at the folders again, for mail that has come since the last --init."""
        with Stores(self.settings) as stores:
            self._items = self._recent(stores)

    def _recent(self, stores: Stores) -> dict[str, _Item]:
        most = self.settings.review_messages
        folders, cached = training_folders(self.settings, stores), cached_folders(self.settings.state_dir)
        found = survey(stores, folders, cached, choose=lambda jobs: newest_first(jobs)[:most])
        everything = {
            place.digest: (Folder(*folder[:5]), place)
            for folder in found.folders
            if folder.kind in LABELS
            for place in folder.places
            if place.digest and not is_outline(place) and (folder.path, place.file) in found.paths
        }
        recent = nlargest(most, everything.values(), key=lambda pair: pair[1].time or 0)
        suspects = self._misfiled(found.folders)
        chosen = {digest: everything[digest] for digest in suspects if digest in everything}
        chosen |= {pair[1].digest: pair for pair in recent}
        wanted: dict[MailFile, set[int]] = {}
        for folder, place in chosen.values():
            wanted.setdefault(found.paths[folder.path, place.file], set()).add(place.offset)
        messages: dict[bytes, Message] = {}
        for some in batches_by_size(wanted, lambda file: file.size):
            for file, fetched in zip(some, stores.fetched(some), strict=True):
                messages.update(_read(fetched, wanted[file]))
        return {
            digest.hex(): _Item(folder, place, messages[digest], suspects.get(digest))
            for digest, (folder, place) in chosen.items()
            if digest in messages
        }

    def _misfiled(self, folders: Sequence[CachedFolder]) -> dict[bytes, str | None]:
        """Of any age, each with its label."""
        settings = self.settings
        with (
            suppress(StorageError),  # The page can do without them.
            Knowledge(settings) as knowledge,
            UserData.for_reading(settings.state_dir) as user,
            Cache(settings.state_dir, for_reading=True) as cache,
        ):
            samples = Samples(settings, user, cache, seen=folders)
            digests = misfiled(samples, knowledge)[: settings.review_messages]
            return dict.fromkeys(digests, "ham")
        return {}

    def overview(self, share: float, budget: int) -> list[dict[str, Any]]:
        """What looks misfiled, and then the newest first. Those worth asking about have `ask` set."""
        corrected = corrected_labels(self.settings.state_dir)
        with closing(Judge(self.settings, for_many=True)) as judge:
            rows = [
                {
                    **_heading(item.message),
                    **judge.explain(item.message).verdict._asdict(),
                    "id": key,
                    "folder": item.folder.name,
                    "time": item.place.time,
                    "correction": corrected.get(item.place.digest),
                    "misfiled_as": item.misfiled_as,
                }
                for key, item in self._items.items()
            ]
        asked = {row["id"] for row in [row for row in rows if row["misfiled_as"]][:budget]}
        asked |= _worth_asking([row for row in rows if not row["misfiled_as"]], share, budget - len(asked))
        return [{**row, "ask": row["id"] in asked} for row in rows]

    def detail(self, key: str) -> dict[str, Any]:
        return self._judged(self._item(key).message)

    def judge_pasted(self, text: str) -> dict[str, Any]:
        return self._judged(parse(text.lstrip().encode(errors="replace")))

    def answer(self, key: str, label: str | None) -> dict[str, Any]:
        """With no label, takes the answer back."""
        outcome = correct(self.settings, [self._raw(self._item(key))], label)
        return {**self.detail(key), "correction": label, "in_effect": outcome.in_effect}

    def lists(self) -> list[dict[str, str]]:
        entries = all_entries(self.settings)
        return [{"address": each.address, "list": each.list, "origin": ORIGINS[each.origin]} for each in entries]

    def edit_list(self, address: str, which: str | None) -> list[dict[str, str]]:
        edit_lists(self.settings, [address], which)
        return self.lists()

    def _item(self, key: str) -> _Item:
        if key not in self._items:
            raise MissingInputError("that message is not among the recent ones. Reload the page.")
        return self._items[key]

    def _raw(self, item: _Item) -> bytes:
        """It is sought again, since a mail reader may have renamed its file or rewritten its mbox."""
        with Stores(self.settings) as stores:
            files = stores.fetched([file for file in stores.files_of(item.folder) if file.key == item.place.file])
        for file in files:
            with suppress(OSError):
                for stored in messages_of(file):
                    if identity(Reader(stored.raw).entity) == item.place.digest:
                        return stored.raw
        raise MissingInputError("that message has been moved or deleted. Reload the page.")

    def _judged(self, message: Message) -> dict[str, Any]:
        with closing(Judge(self.settings)) as judge:
            explained = judge.explain(message)
            clues = clues_of(explained, judge, tokenize(message))
            because = reason_in_words(explained, judge)
        return {
            **_heading(message),
            **explained.verdict._asdict(),
            "because": because,
            "text": _tidied(message.text[:_SHOWN_TEXT]),
            "summary": summary_of(clues),
            "clues": [clue for clue in merged(clues)[:_SHOWN_CLUES] if abs(clue["log_odds"]) >= 0.01],
        }


def _read(file: MailFile, offsets: set[int]) -> Iterator[tuple[bytes, Message]]:
    with suppress(OSError):
        for stored in messages_of(file):
            if stored.offset in offsets:
                message = parse(stored.raw)
                yield identity(message.entity), message._replace(entity=message.entity._replace(body=b""))


def _worth_asking(rows: list[dict[str, Any]], share: float, budget: int) -> set[str]:
    """Each message's digest stands in for the dice, so that reloading the page asks the same questions."""
    asker = Asker(share)
    chances = [(row, asker.chance(row["probability"])) for row in reversed(rows)]
    drawn = [row for row, chance in chances if chance > min(int(row["id"][:8], 16) / 2**32, _ALWAYS_DRAWN)]
    open_questions = sorted((row for row in drawn if not row["correction"]), key=lambda row: abs(row["score"]))
    return {row["id"] for row in open_questions[: min(budget, ceil(share * len(rows)))]}


def _heading(message: Message) -> dict[str, Any]:
    sender = next((text for name, text in message.fields if name == "from"), "")
    return {"sender": " ".join(sender[:200].split()), "subject": message.subject[:300]}


def _tidied(text: str) -> str:
    """Text taken from HTML has long runs of empty lines."""
    lines = [line.rstrip() for line in text.strip().splitlines()]
    return "\n".join(line for line, before in zip(lines, ["", *lines], strict=False) if line or before)
