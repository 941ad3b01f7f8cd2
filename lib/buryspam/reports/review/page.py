"""What the review page shows, and what its buttons do. The browser knows a message only by its digest."""

import os
import re
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from ...errors import BadInputError, BuryspamError, MissingInputError, TemporaryError
from ...folders import DISCARDS, IMAP, LABELS, MAILDIR, Folder
from ...folders.clients import client_keeping
from ...folders.destinations import inbox_of, spam_folder_of
from ...folders.names import is_inbox
from ...folders.reading import is_mail
from ...folders.stores import Stores
from ...judge.explanation import clues_of, in_plain_words, merged, outlook, summary_of
from ...judge.judge import Judge
from ...judge.lists import ORIGINS, all_entries, edit_lists, overruled
from ...judge.verdict import UNSURE
from ...learning.corrections import correct, take_back
from ...message.mime import Message, Reader, parse
from ...model import HAM, SPAM
from ...phrases import DAY, counted
from ...settings import Settings
from ...settings.urls import read_url
from ...sorting.session import move_message
from ...store.paths import real_location
from ...store.records import Record
from ...store.userdata import ALLOW, UserData
from ...tokens.tokenizer import tokenize
from .mail_index import FiledCopy, MailIndex

Json = dict[str, Any]

_SHOWN_TEXT = 20_000
_SHOWN_CLUES = 16
_ANSWER_DAYS = 30
_HEADLINES = {SPAM: "Looks like spam", HAM: "Looks good", UNSURE: "Unsure"}
_IN_WORDS = {SPAM: "spam", HAM: "not spam"}
_INBOX = "Inbox"
_NO_MESSAGE = {"sender": "", "subject": "(a message that has left your folders)", "folder": "", "time": None}
_GONE = "That message is no longer in your folders. It has been deleted, or moved to one that buryspam does not read."


class ReviewPage:
    def __init__(self, settings: Settings, mail: MailIndex) -> None:
        self._settings, self._mail = settings, mail

    def look(self) -> Json:
        return {"outcome": " ".join(f"Some mail is missing here: {fault}" for fault in self._mail.look().unlisted)}

    def view(self, name: str, search: str, most: int) -> Json:
        corrections, now = self._corrections(), time.time()
        answers = [each for each in corrections.values() if each.answered_in and each.acted > now - _ANSWER_DAYS * DAY]
        questions = self._mail.questions(corrections, sum(1 for each in answers if each.acted > now - DAY))
        if name == "review":
            digests = questions
            caption = "An answer moves the message, and teaches the filter." if digests else "Nothing to ask you today."
        elif name == "junk":
            digests = self._mail.junk(corrections)
            caption = f"{counted(len(digests), 'message')} in Junk, the likeliest good mail first."
        elif name == "answers":
            digests = [each.digest for each in sorted(answers, key=lambda each: -each.acted)]
            caption = f"{counted(len(digests), 'answer')} in the last {_ANSWER_DAYS} days. Open one to undo it."
        else:
            digests = self._mail.search(search)
            caption = f"{counted(len(digests), 'message')}{' found' if search.strip() else ', the newest first'}."
        rows = [self._row(digest, corrections) for digest in digests[:most]]
        return {"rows": rows, "total": len(digests), "caption": caption, "questions": len(questions)}

    def message(self, digest: bytes) -> Json:
        """One that was answered for or is in doubt says so, and not the verdict, which may rest on its own words."""
        raw = self._mail.read(digest)
        row = self._row(digest, self._corrections())
        if not raw:
            if row["answer"]:  # It can still be undone.
                return row | {"why": "", "text": "", "arithmetic": "", "topics": [], "clues": []}
            raise MissingInputError(_GONE)
        judged = self._judged(message := parse(raw))
        if row["answer"]:
            judged["why"] = self._outlook(message)
        elif digest in self._mail.doubts:
            judged["why"] = self._mail.doubts[digest].reason
        return judged | row | {"sender": judged["sender"]}  # A row has none if From is malformed.

    def answer(self, digest: bytes, label: str | None, shown: str | None) -> Json:
        """With no label, undoes the answer. `shown` is the one that the user saw. Another tab may have changed it."""
        raw = self._mail.read(digest)
        if self._row(digest, self._corrections())["answer"] != shown:
            raise BadInputError("The answer for that message has changed, perhaps in another tab. Nothing was done.")
        answers, copies = _Answers(self._settings, self._mail.folders), self._mail.copies.get(digest, [])
        try:
            if label and raw:
                outcome = f"{answers.give(copies, raw, label)} {self._outlook(parse(raw))}"
            elif shown and not label:
                outcome = answers.undo(digest, copies, shown)
            else:
                raise MissingInputError(_GONE)
        finally:
            with suppress(BuryspamError):  # What came of the answer matters more.
                (self._mail.locate if label else self._mail.look)()
        return {"outcome": outcome}

    def pasted(self, text: bytes) -> Json:
        """A single line is text, even if it has a colon, and so are lines that name no field of mail."""
        if not (text := text.strip()):
            raise BadInputError("There is nothing to judge.")
        has_header = b"\n" in text and is_mail(Reader(text).entity)
        return self._judged(parse(text if has_header else b"\n" + text))

    def lists(self) -> list[Json]:
        entries = all_entries(self._settings)
        return [{"address": each.address, "list": each.list, "origin": ORIGINS[each.origin]} for each in entries]

    def edit_list(self, address: str, which: str | None) -> Json:
        [entry] = edit_lists(self._settings, [address], which)
        warning = overruled(self._settings, entry) if which == ALLOW else ""
        return {"outcome": warning or (f"{entry} is on the {which} list." if which else f"{entry} is off the lists.")}

    def _corrections(self) -> dict[bytes, Record]:
        with UserData.for_reading(self._settings.state_dir) as user:
            return user.corrections()

    def _row(self, digest: bytes, corrections: Mapping[bytes, Record]) -> Json:
        row: Json = {"id": digest.hex(), "answer": None, **_NO_MESSAGE}
        for folder, place, _ in self._mail.copies.get(digest, [])[:1]:
            sender = f"{place.name} <{place.sender}>" if place.name else place.sender
            row |= {"sender": sender, "subject": place.subject, "folder": _name_of(folder), "time": place.time}
        if digest in corrections and (label := corrections[digest].act_label):
            return row | {"answer": label, "headline": f"You said {_IN_WORDS[label]}", "tone": label}
        if doubt := self._mail.doubts.get(digest):
            return row | {"headline": doubt.headline, "tone": UNSURE}
        return row

    def _judged(self, message: Message) -> Json:
        tokens = tokenize(message)
        with Judge(self._settings) as judge:
            explained = judge.explain(message)
            clues, verdict = clues_of(explained, judge, tokens), explained.verdict
            arithmetic = (
                f"If it came now, the {verdict.method} method would give it a probability of spam of"
                f" {verdict.probability:.6f}. Spam begins at {judge.word_files.method.threshold:g}."
            )
        lines = [line.rstrip() for line in message.text[:_SHOWN_TEXT].strip().splitlines()]
        return {
            "sender": next((" ".join(text[:200].split()) for name, text in message.fields if name == "from"), ""),
            "subject": message.subject[:300],
            "headline": _HEADLINES[verdict.status],
            "tone": verdict.status,
            "why": in_plain_words(explained, tokens),
            "text": re.sub(r"\n{3,}", "\n\n", "\n".join(lines)),  # Text from HTML has long runs of empty lines.
            "arithmetic": "" if explained.is_certain else arithmetic,
            "topics": summary_of(clues),
            "clues": [clue for clue in merged(clues)[:_SHOWN_CLUES] if abs(clue["log_odds"]) >= 0.01],
        }

    def _outlook(self, message: Message) -> str:
        with Judge(self._settings) as judge:
            return outlook(judge, message)


class _Answers:
    """An answer is a correction and a move, and both can be taken back. Each act returns what came of it, in words."""

    def __init__(self, settings: Settings, folders: Sequence[Folder]) -> None:
        self._settings, self._folders = settings, folders

    def give(self, copies: Sequence[FiledCopy], raw: bytes, label: str) -> str:
        """It is learned first, so that a move which fails can be finished by giving it again."""
        copy = next((each for each in copies if not _belongs_in(each.folder, label)), copies[0])
        folder, digest = copy.folder, copy.place.digest
        origin = self._origin(digest) or folder
        is_in_effect = correct(self._settings, [raw], label).in_effect
        with UserData.create(self._settings.state_dir) as user:
            user.set_answered_in(digest, origin.path)
        learned = f"Learned as {_IN_WORDS[label]}{'' if is_in_effect else ' from the next --init'}"
        if _belongs_in(folder, label):
            return f"{learned}. It stays in {_name_of(folder)}."
        try:
            target = origin if _belongs_in(origin, label) else self._folder_for(label, folder)
            return f"{learned}. {self._move(copy, target, label)}"
        except BuryspamError as error:
            raise TemporaryError(f"{learned}, but the move failed: {error} Answer again to finish it.") from error

    def undo(self, digest: bytes, copies: Sequence[FiledCopy], label: str) -> str:
        """It is moved back first, so that the answer stays, and can be undone again, if that fails."""
        where = f"It stays in {_name_of(copies[0].folder)}." if copies else "The message is no longer in your folders."
        if (origin := self._origin(digest)) and not _belongs_in(origin, label):
            target = real_location(self._folder_for(label, origin).path)
            if copy := next((each for each in copies if real_location(each.folder.path) == target), None):
                where = self._move(copy, origin, HAM if label == SPAM else SPAM)
        take_back(self._settings, digest)
        with UserData.create(self._settings.state_dir) as user:
            user.set_answered_in(digest, "")
        return f"Your answer is undone. {where}"

    def _origin(self, digest: bytes) -> Folder | None:
        """Where it lay when the user first answered for it."""
        with UserData.for_reading(self._settings.state_dir) as user:
            location = user.record(digest).answered_in
        return next((folder for folder in self._folders if real_location(folder.path) == location), None)

    def _folder_for(self, label: str, folder: Folder) -> Folder:
        """The inbox, or the spam folder, of the account that this folder is in."""
        if folder.format == IMAP:
            account = read_url(folder.path).account
            path = f"{account}/INBOX"
            if label == SPAM:
                with Stores(self._settings) as stores:
                    path = stores.server(path).live_junk(self._folders) or stores.server(path).create_junk()
            new = folder._replace(path=path, name=read_url(path).levels[-1])
            return next((each for each in self._folders if each.path == path), new)
        main = inbox_of(self._settings)
        others = [each for each in self._folders if each.format != IMAP and _name_of(each) == _INBOX]
        inbox = max([main, *others], key=lambda each: len(os.path.commonpath([each.path, folder.path])))
        settings = self._settings if inbox is main else self._settings._replace(spam_folder="")
        return spam_folder_of(settings, inbox) if label == SPAM else inbox

    def _move(self, copy: FiledCopy, target: Folder, label: str) -> str:
        (source, place, _), names = copy, (_name_of(copy.folder), _name_of(target))
        if any(each.format not in (MAILDIR, IMAP) or client_keeping(each.path) for each in (source, target)):
            return f"It cannot be moved safely from here, so move it from {names[0]} to {names[1]} in your mail reader."
        if not move_message(self._settings, place.digest, place.size, source.path, target.path, label):
            return f"It had already left {names[0]}."
        return f"Moved from {names[0]} to {names[1]}."


def _belongs_in(folder: Folder, label: str) -> bool:
    return LABELS.get(folder.kind) == label or (label == SPAM and folder.role == DISCARDS)


def _name_of(folder: Folder) -> str:
    return _INBOX if is_inbox(folder.name) or folder.name == "Maildir" else folder.name
