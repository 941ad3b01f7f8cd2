import pytest

from buryspam.learning.labels import Habits, Reason, habits_of, label_of
from buryspam.learning.records import NO_RECORD, gathered
from buryspam.store.cache import CachedFolder, Place
from buryspam.store.evidence import Evidence

DIGEST = b"one"
FOLDERS = {
    "inbox": ("good", ""),
    "archive": ("good", ""),
    "junk": ("bad", ""),
    "sent": ("sent", ""),
    "trash": ("ignored", "discards"),
    "all": ("good", "all"),
}


def place(digest=DIGEST, verdict="", flags="", sender="ann@example.org", kind="", ids=""):
    return Place(b"", "", 0, b"", digest, 0, 0, verdict, "", sender, flags, kind=kind, author=sender, ids=ids)


def record(copies, evidence):
    """`inbox:T` has a flag, `inbox=bad` a label of the store's own, and `inbox/ham` our verdict in its header.

    The evidence is `kind=value`, the earliest first.
    """
    folders = []
    for word in copies.split():
        rest, _, kind = word.partition("=")
        rest, _, flags = rest.partition(":")
        name, _, verdict = rest.partition("/")
        folders.append(CachedFolder(name, name, "maildir", *FOLDERS[name], [place(DIGEST, verdict, flags, kind=kind)]))
    pieces = [Evidence(DIGEST, *word.partition("=")[::2], "", time) for time, word in enumerate(evidence.split())]
    return gathered(folders, pieces).get(DIGEST, NO_RECORD)


TABLE = [
    # Where it lies.
    ("", "", None, "NOT_FILED"),
    ("inbox", "", "ham", "IN_GOOD_FOLDER"),
    ("junk", "", "spam", "IN_SPAM_FOLDER"),
    ("inbox", "report", None, "REPORT"),
    ("inbox", "report corrected=ham", "ham", "CORRECTED"),
    ("inbox junk", "", "ham", "IN_BOTH"),
    ("inbox sent trash", "", "ham", "IN_GOOD_FOLDER"),
    ("sent", "", None, "NOT_FILED"),
    ("trash", "", None, "DISCARDED"),
    ("inbox:T", "", None, "DISCARDED"),
    ("inbox:T junk", "", "spam", "IN_SPAM_FOLDER"),
    ("junk:T", "", "spam", "IN_SPAM_FOLDER"),
    ("junk:T inbox", "", "ham", "IN_GOOD_FOLDER"),
    ("all", "", "ham", "IN_GOOD_FOLDER"),
    ("all junk", "", "spam", "IN_SPAM_FOLDER"),
    ("all sent", "", None, "NOT_FILED"),
    ("all trash", "", None, "DISCARDED"),
    ("all sent inbox", "", "ham", "IN_GOOD_FOLDER"),
    ("all inbox:T", "", "ham", "IN_GOOD_FOLDER"),
    ("all junk:T", "", "ham", "IN_GOOD_FOLDER"),
    ("inbox=bad", "", "spam", "IN_SPAM_FOLDER"),
    ("inbox=sent", "", None, "NOT_FILED"),
    ("inbox=ignored", "", None, "DISCARDED"),
    ("junk=sent", "", "spam", "IN_SPAM_FOLDER"),
    # Our own verdict is not the user's word.
    ("inbox:U", "", "ham", "IN_GOOD_FOLDER"),
    ("inbox/ham", "", "ham", "IN_GOOD_FOLDER"),
    ("inbox/ham:U", "", None, "UNREAD"),
    ("inbox/unsure:U", "", None, "UNREAD"),
    ("inbox/untrained:U", "", "ham", "IN_GOOD_FOLDER"),
    ("inbox/error:U", "", "ham", "IN_GOOD_FOLDER"),
    ("inbox:U", "verdict=ham", None, "UNREAD"),
    ("inbox:U all:U", "verdict=ham", None, "UNREAD"),
    ("inbox/ham:S", "", "ham", "IN_GOOD_FOLDER"),
    ("inbox/ham:RU", "", "ham", "IN_GOOD_FOLDER"),
    ("inbox/ham:FU", "", "ham", "IN_GOOD_FOLDER"),
    ("inbox/ham:NU", "", None, "UNREAD"),
    ("inbox/ham:U", "move=ham", "ham", "IN_GOOD_FOLDER"),
    ("archive/ham:U", "", "ham", "IN_GOOD_FOLDER"),
    ("inbox/spam:U", "", "ham", "IN_GOOD_FOLDER"),
    ("inbox/ham:U junk/ham:U", "", "spam", "IN_SPAM_FOLDER"),
    ("junk/spam:U", "", "spam", "IN_SPAM_FOLDER"),
    # Keywords.
    ("inbox:JS", "", "spam", "MARKED_JUNK"),
    ("inbox:JRS", "", None, "MARKED_JUNK_BUT_KEPT"),
    ("inbox:JS", "move=ham", None, "MARKED_JUNK_BUT_KEPT"),
    ("inbox:JNS", "", None, "MARKED_JUNK_BUT_KEPT"),
    ("junk:N", "", None, "MARKED_NOT_JUNK"),
    ("junk:JN", "", None, "MARKED_NOT_JUNK"),
    ("junk:J", "", "spam", "IN_SPAM_FOLDER"),
    # Mail that has gone.
    ("", "gone=ham", "ham", "REMEMBERED"),
    ("trash", "gone=spam", "spam", "REMEMBERED"),
    ("inbox", "gone=spam", "ham", "IN_GOOD_FOLDER"),
    ("junk", "gone=ham", "spam", "IN_SPAM_FOLDER"),
    ("", "gone=ham seen=spam", None, "JUNKED"),
    ("", "seen=spam gone=ham", "ham", "REMEMBERED"),
    ("", "gone=spam move=ham", "ham", "RESCUED"),
    ("", "move=ham gone=spam", "spam", "REMEMBERED"),
    ("", "gone=spam move=ham seen=spam", "spam", "REMEMBERED"),
    ("", "gone=spam answer", "ham", "RESCUED"),
    ("", "gone=spam aside", None, "ASIDE"),
    ("junk", "forgotten=gone", None, "FORGOTTEN"),
    ("junk", "forgotten", "spam", "IN_SPAM_FOLDER"),
    # Corrections.
    ("", "corrected=spam", "spam", "CORRECTED"),
    ("", "gone=ham corrected=spam", "spam", "CORRECTED"),
    ("inbox:RS", "corrected=spam", "spam", "CORRECTED"),
    ("inbox/ham:JU", "corrected=ham", "ham", "CORRECTED"),
    ("junk trash", "gone=spam corrected=ham", "ham", "CORRECTED"),
]


@pytest.mark.parametrize(("copies", "evidence", "label", "reason"), TABLE)
def test_label_and_reason(copies, evidence, label, reason):
    assert label_of(record(copies, evidence), Habits()) == (label, Reason[reason])


def labels_in(places, own=(), folder_format="maildir"):
    records = gathered([CachedFolder("inbox", "inbox", folder_format, "good", "", places)], [])
    habits = habits_of(records, {}, set(own))
    return [label_of(each, habits).reason.name for each in records.values()]


def test_unread_mail_counts_if_its_sender_has_other_mail_that_counts():
    unread = [place(b"1", "ham", "U"), place(b"2", "ham", "U"), place(b"3", "ham", "U", "bob@example.org")]
    assert labels_in(unread) == ["UNREAD"] * 3
    assert labels_in([*unread, place(b"4", "ham", "S")])[:3] == ["KNOWN_SENDER", "KNOWN_SENDER", "UNREAD"]
    assert labels_in([*unread, place(b"4", "ham", "S")], own=["ann@example.org"])[:3] == ["UNREAD"] * 3


@pytest.mark.parametrize(
    ("unjudged", "read", "unread", "spam", "verdict", "reason"),
    [
        (1, 0, 19, 4, "ham", "UNOPENED_LIST"),
        (0, 2, 20, 0, "ham", "UNOPENED_LIST"),
        (0, 0, 20, 0, "ham", "UNREAD"),
        (0, 3, 20, 0, "ham", "UNREAD"),
        (1, 0, 8, 0, "ham", "UNREAD"),
        (1, 0, 19, 5, "ham", "UNREAD"),
        (1, 0, 19, 0, "unsure", "UNREAD"),
    ],
)
def test_list_that_is_never_opened_counts_if_it_has_good_mail_and_little_spam(
    unjudged, read, unread, spam, verdict, reason
):
    def posts(name, number, *marks):
        written = (place(f"{name}{each}".encode(), *marks, f"{name}{each}@x") for each in range(number))
        return [each._replace(senders=f"{each.author} list@x") for each in written]

    good = posts("old", unjudged, "", "U") + posts("read", read, "ham", "S") + posts("new", unread, verdict, "U")
    folders = [("inbox", "good", good), ("junk", "bad", posts("spam", spam, "spam", "U"))]
    records = gathered([CachedFolder(name, name, "maildir", kind, "", places) for name, kind, places in folders], [])
    assert label_of(records[b"new0"], habits_of(records, {}, set())).reason.name == reason


def test_unread_mail_that_answers_other_unread_mail_does_not_count():
    places = [place(b"1", "ham", "U", ids="a "), place(b"2", "ham", "U", "bob@example.org", ids="b a")]
    assert labels_in(places) == ["UNREAD"] * 2


@pytest.mark.parametrize(("number", "reason"), [(2, "IN_GOOD_FOLDER"), (8, "UNREAD_SPAM")])
def test_spam_that_nothing_files_is_not_taken_for_rescued(number, reason):
    assert set(labels_in([place(bytes([each]), "spam", "U", f"{each}@x") for each in range(1, number)])) == {reason}


@pytest.mark.parametrize(("marked", "reason"), [(0, "IN_GOOD_FOLDER"), (1, "IN_GOOD_FOLDER"), (9, "UNREAD")])
def test_mbox_mail_is_unread_only_where_the_reader_marks_the_rest(marked, reason):
    places = [place(bytes([each + 1]), "ham", "S" * (each < marked), f"{each}@x") for each in range(20)]
    assert labels_in(places, folder_format="mbox")[-1] == reason
