"""The three rules as a table of stories, told to the observer with no mail and no database."""

import pytest

from buryspam.learning.labels import Habits, Reason, label_of
from buryspam.learning.observer import Look, corrected, observe
from buryspam.store.cache import CachedFolder, Place
from buryspam.store.records import Record

DIGEST = b"one"
FOLDERS = {
    "inbox": ("good", ""),
    "work": ("good", ""),
    "junk": ("bad", ""),
    "sent": ("sent", ""),
    "trash": ("ignored", "discards"),
    "all": ("good", "all"),
}


def place(digest, flags, sender, verdict="", kind=""):
    return Place(digest, "1:1", 0, b"", digest, 1, 1, verdict, flags, "", kind, sender, author=sender)


def folders_with(places, folder_format="maildir"):
    return [CachedFolder(name, name, folder_format, *FOLDERS[name], places.get(name, [])) for name in FOLDERS]


def after_look(records, folders, time=1):
    records = records | observe(records, Look(folders, time, folders), Habits(records.values))
    return {digest: each._replace(is_spamlike=bool(each.is_spamlike)) for digest, each in records.items()}


def label_after(story):
    """Each look lists the copies: `inbox:T` has a flag, `inbox=bad` a label of the store's, `inbox/ham` our verdict."""
    records = {}
    for time, look in enumerate(map(str.strip, story.split(">")), 1):
        if look.startswith("learn"):
            records[DIGEST] = corrected(records.get(DIGEST, Record(DIGEST)), look.split()[1], time)
        elif look == "spamlike":
            records[DIGEST] = records[DIGEST]._replace(is_spamlike=True)
        else:
            places = {"inbox": [place(b"other", "S", "bob")]}
            for word in look.split():
                rest, _, kind = word.partition("=")
                rest, _, flags = rest.partition(":")
                name, _, verdict = rest.partition("/")
                places.setdefault(name, []).append(place(DIGEST, flags, "ann", verdict, kind))
            records = after_look(records, folders_with(places), time)
    return label_of(records.get(DIGEST, Record(DIGEST)), Habits(records.values))


TABLE = [
    # The user's latest act wins.
    ("learn spam", "spam", "CORRECTED"),
    ("inbox:RS > learn spam > inbox:RS", "spam", "CORRECTED"),
    ("inbox:U > learn spam > inbox:RS", "spam", "CORRECTED"),  # The answer may have come first.
    ("inbox:S > learn spam > inbox:S > inbox:RS", "ham", "ANSWERED_OR_FLAGGED"),
    ("inbox:S > learn spam > work:S", "spam", "CORRECTED"),
    ("inbox:S > learn spam > junk:S > ", "spam", "CORRECTED"),
    ("inbox:S > learn spam > junk:S > inbox:S", "ham", "MOVED"),
    ("inbox:S > learn ham > junk:S", "spam", "MOVED"),
    ("inbox:U > work:U", "ham", "MOVED"),
    ("inbox:U > trash > inbox:U", "ham", "MOVED"),
    ("inbox:U all:U > all:U", "ham", "MOVED"),
    ("junk:JU > inbox:JU", "ham", "MOVED"),
    ("junk:U > junk:U inbox:U > inbox:U", "ham", "MOVED"),
    ("inbox:NS > junk:NS", "spam", "MOVED"),
    ("inbox:RS > junk:RS", "spam", "MOVED"),
    ("inbox:U > junk:RS", "spam", "MOVED"),
    ("junk:RS", "spam", "IN_SPAM_FOLDER"),
    ("junk:U > junk:RS", "ham", "ANSWERED_OR_FLAGGED"),
    ("inbox:FU", "ham", "ANSWERED_OR_FLAGGED"),
    ("inbox:S > spamlike > inbox:RS", "ham", "ANSWERED_OR_FLAGGED"),
    ("inbox:JS", "spam", "MARKED_JUNK"),
    ("inbox:RS > inbox:JRS", "spam", "MARKED_JUNK"),
    ("inbox:JS > inbox:JRS", "ham", "ANSWERED_OR_FLAGGED"),
    ("inbox:JS > work:JS", "spam", "MARKED_JUNK"),
    ("inbox:JS > inbox:S", "ham", "IN_GOOD_FOLDER"),
    ("inbox:JS > inbox:JNS", "ham", "IN_GOOD_FOLDER"),
    ("inbox/spam:U", "ham", "RESCUED"),
    # Otherwise the folder decides.
    ("", None, "NOT_FILED"),
    ("inbox", "ham", "IN_GOOD_FOLDER"),
    ("inbox/ham:S", "ham", "IN_GOOD_FOLDER"),
    ("junk:U", "spam", "IN_SPAM_FOLDER"),
    ("junk:N", None, "MARKED_NOT_JUNK"),
    ("inbox:S junk", "ham", "IN_BOTH"),
    ("inbox sent trash", "ham", "IN_GOOD_FOLDER"),
    ("sent", None, "NOT_FILED"),
    ("inbox:T junk", "spam", "IN_SPAM_FOLDER"),
    ("junk:T", "spam", "IN_SPAM_FOLDER"),
    ("junk:T inbox", "ham", "IN_GOOD_FOLDER"),
    ("all", "ham", "IN_GOOD_FOLDER"),
    ("all junk", "spam", "IN_SPAM_FOLDER"),
    ("all sent", None, "NOT_FILED"),
    ("all trash", None, "NOT_FILED"),
    ("all sent inbox", "ham", "IN_GOOD_FOLDER"),
    ("all junk:T", "ham", "IN_GOOD_FOLDER"),
    ("inbox=bad", "spam", "IN_SPAM_FOLDER"),
    ("inbox=sent", None, "NOT_FILED"),
    ("junk=sent", "spam", "IN_SPAM_FOLDER"),
    # Unless there is cause for doubt.
    ("inbox:U", None, "UNREAD"),
    ("inbox/ham:U", None, "UNREAD"),
    ("inbox:NU", None, "UNREAD"),
    ("inbox:U all:U", None, "UNREAD"),
    ("inbox:U junk:U", "spam", "IN_SPAM_FOLDER"),
    ("inbox:S > inbox:U", "ham", "IN_GOOD_FOLDER"),
    ("inbox:S > spamlike", None, "SPAMLIKE"),
    # Mail that has gone keeps its label, and what was waiting is forgotten.
    ("inbox:S > ", "ham", "REMEMBERED"),
    ("inbox:S > inbox:ST", "ham", "REMEMBERED"),
    ("junk > trash > ", "spam", "REMEMBERED"),
    ("inbox:JS > ", "spam", "REMEMBERED"),
    ("junk > inbox:U > ", "ham", "REMEMBERED"),
    ("junk > trash:RS", "ham", "REMEMBERED"),
    ("junk:RS > trash:RS", "spam", "REMEMBERED"),
    ("inbox:U > ", None, "NOT_FILED"),
    ("inbox:U > trash:S", None, "DISCARDED"),
    ("inbox:S > spamlike > ", None, "NOT_FILED"),
    ("inbox:S > > junk", "spam", "MOVED"),
]


@pytest.mark.parametrize(("story", "label", "reason"), TABLE)
def test_label_and_reason(story, label, reason):
    assert label_after(story) == (label, Reason[reason])


def reason_for_first(places, folder_format="maildir", **known):
    records = after_look({}, folders_with(places, folder_format))
    first = next(iter(places.values()))[0].digest
    return label_of(records[first], Habits(records.values, **known)).reason.name


def mail(name, number, flags, sender="", verdict=""):
    return [place(f"{name}{each}".encode(), flags, sender or f"{name}{each}", verdict) for each in range(number)]


@pytest.mark.parametrize(
    ("unread", "read", "spam", "known", "reason"),
    [
        (2, 0, 0, {}, "UNREAD"),
        (3, 0, 0, {}, "KNOWN_SENDER"),
        (3, 0, 1, {}, "UNREAD"),
        (1, 1, 0, {}, "KNOWN_SENDER"),
        (1, 1, 1, {}, "UNREAD"),
        (1, 9, 1, {}, "KNOWN_SENDER"),
        (1, 9, 0, {"own": ["ann"]}, "UNREAD"),
        (1, 0, 0, {"written_to": ["ann"]}, "KNOWN_SENDER"),
        (1, 0, 1, {"written_to": ["ann"]}, "UNREAD"),
    ],
)
def test_unread_mail_counts_once_its_sender_has_earned_a_history(unread, read, spam, known, reason):
    inbox = mail("a", unread, "U", "ann") + mail("b", read, "S", "ann") + mail("c", 10, "S")
    assert reason_for_first({"inbox": inbox, "junk": mail("d", spam, "U", "ann")}, **known) == reason


@pytest.mark.parametrize(("number", "reason"), [(2, "RESCUED"), (8, "UNREAD_SPAM")])
def test_spam_that_nothing_files_is_not_taken_for_rescued(number, reason):
    assert reason_for_first({"inbox": mail("a", number, "S", verdict="spam")}) == reason


@pytest.mark.parametrize(("folder_format", "unread"), [("maildir", "U"), ("mbox", "")])
@pytest.mark.parametrize(("read", "reason"), [(0, "IN_GOOD_FOLDER"), (1, "IN_GOOD_FOLDER"), (9, "UNREAD")])
def test_to_be_unread_says_nothing_where_next_to_nothing_is_read(folder_format, unread, read, reason):
    assert reason_for_first({"inbox": mail("a", 20, unread) + mail("b", read, "S")}, folder_format) == reason


@pytest.mark.parametrize(
    ("unopened", "other", "reason"), [("work", "inbox", "IN_GOOD_FOLDER"), ("inbox", "work", "UNREAD")]
)
def test_folder_that_is_never_opened_counts_unless_it_is_the_inbox(unopened, other, reason):
    places = {unopened: mail("a", 20, ""), other: mail("b", 20, "S")}
    assert reason_for_first(places, "mbox") == reason


@pytest.mark.parametrize(
    ("unread", "read", "reason"),
    [(2, 0, "UNREAD"), (3, 0, "IN_GOOD_FOLDER"), (18, 2, "IN_GOOD_FOLDER"), (18, 3, "UNREAD")],
)
def test_mailing_list_that_is_hardly_ever_opened_counts(unread, read, reason):
    posts = [each._replace(mailing_list="news") for each in mail("a", unread, "U") + mail("b", read, "S")]
    assert reason_for_first({"inbox": posts + mail("c", 10, "S")}) == reason


def test_sender_whose_mail_we_keep_passing_unread_earns_no_history():
    assert reason_for_first({"inbox": mail("a", 15, "U", "ann", verdict="ham") + mail("b", 10, "S")}) == "UNREAD"


@pytest.mark.parametrize(("is_spamlike", "reason"), [(False, "KNOWN_SENDER"), (True, "UNREAD")])
def test_unread_backlog_earns_no_history_if_it_looks_like_spam(is_spamlike, reason):
    backlog = [
        Record(bytes([each]), among="ham", flags="U", author="ann", is_spamlike=is_spamlike) for each in range(5)
    ]
    assert label_of(backlog[0], Habits(lambda: backlog)).reason.name == reason
