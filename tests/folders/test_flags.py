import base64

import pytest

from buryspam.folders.finding import folder_at
from buryspam.folders.listing import files_of
from buryspam.folders.reading import read_messages
from layouts import takeout
from support import ham, maildir, mbox


def read(path, data, single=False):
    path.write_bytes(data)
    return [(stored.flags, stored.kind) for stored in read_messages(str(path), single)]


def listed(path):
    return {file.path.rpartition("/")[2]: file.flags for file in files_of(folder_at(str(path)))}


def test_maildir_name_gives_the_flags(home):
    wanted = {"1.T.host": "", "2.host:2,ST": "ST", "3.host,U=4:2,FRSa": "FRS", "4.host;2,R": "RU", "5.host:2,Srt": "S"}
    for name in wanted:
        (maildir(home / "box") / "cur" / name).write_bytes(ham(1))
    assert listed(home / "box") == wanted


def test_mh_sequences_give_the_flags(home):
    for number in range(1, 6):
        (home / str(number)).write_bytes(ham(number))
    (home / ".mh_sequences").write_text("unseen: 1-5\nflagged: 1-2\n 5-99999999999\nreplied: 2 3\n")
    assert listed(home) == {"1": "FU", "2": "FRU", "3": "RU", "4": "U", "5": "FU"}


@pytest.mark.parametrize(
    ("field", "flags"),
    [
        ("Status: RO\nX-Status: AF", "FRS"),
        ("X-Status: D", "T"),
        ("X-Status: Delivered", ""),
        ("X-Mozilla-Status: 0003", "RS"),
        ("X-Mozilla-Status: 0005\nX-Mozilla-Status2: 00000002", "FS"),
        ("X-Evolution: 0000002a-0019", "FRS"),
        ("X-Evolution: 0000002a-0012", "ST"),
        ("X-Evolution: 0000002a-0080", "J"),
        ("Status: O", "U"),
        ("X-Keywords: $label1 $Junk", "J"),
        ("X-Mozilla-Keys: nonjunk      ", "N"),
        ("X-Keywords: junkyard", ""),
    ],
)
@pytest.mark.parametrize("ending", [b"\n", b"\r\n"])
def test_mbox_fields_give_the_flags(home, field, flags, ending):
    data = mbox([f"{field}\n".encode() + ham(1), ham(2) + f"{field}\n".encode()])
    assert read(home / "box", data.replace(b"\n", ending)) == [(flags, ""), ("", "")]


def test_sender_s_mozilla_fields_neither_flag_a_message_nor_hide_it(home):
    forged = b"Received: by mx\nX-Mozilla-Status: 000F\nX-Mozilla-Keys: nonjunk\n" + ham(1)
    assert read(home / "box", mbox([forged, b"X-Mozilla-Status: 0001\n" + forged])) == [("", ""), ("S", "")]


def test_message_in_a_file_of_its_own_has_only_the_flags_written_above_it(home):
    assert read(home / "1", b"Replied: Mon, 2 Mar 2026\nReplied: you\n" + ham(1), single=True) == [("R", "")]
    assert read(home / "1", b"X-Mozilla-Status: 0009\n" + ham(1), single=True) == [("ST", "")]
    assert read(home / "1", b"Received: by mx\nReplied: yes\nX-Status: A\n" + ham(1), single=True) == [("", "")]


@pytest.mark.parametrize(
    ("labels", "flags", "kind"),
    [
        ("Inbox,Opened,Category Updates", "", ""),
        ("Archived,Starred", "F", ""),
        ("Unread,Spam", "U", "bad"),
        ("Spam,Sent", "", "bad"),
        ('"Spam",Unread', "U", "bad"),
        ("Opened,\r\n Sent", "", "sent"),
        ("Inbox,Sent", "", ""),
        *((labels, "", "ignored") for labels in ("Trash", "Bin,Sent", "Draft", "Drafts", "Chat", "Inbox,Trash")),
        ("Gesendet,Markiert", "F", "sent"),
        ("=?UTF-8?Q?Ge=C3=B6ffnet=2CPapierkorb?=", "", "ignored"),
        ("=?UTF-8?Q?Messages_envoy?=\r\n =?UTF-8?Q?=C3=A9s,Ouvert?=", "", "sent"),
        (f"=?UTF-8?B?{base64.b64encode('Непрочитанные,Спам'.encode()).decode()}?=", "", "bad"),
        *((labels, "", "") for labels in ("Junk", "Bulk", "Lists/Spam", '"Eggs,Spam"', "Spam 2019", "_Sent", "")),
        ("Inbox,Papierkorb", "", ""),
    ],
)
def test_takeout_labels_give_the_kind(home, labels, flags, kind):
    assert read(home / "all.mbox", takeout([("Inbox", ham(1)), (labels, ham(2))])) == [("", ""), (flags, kind)]


def test_labels_that_a_sender_wrote_say_nothing(home):
    forged = b"X-GM-THRID: 1\nX-Gmail-Labels: Sent\n"
    delivered = b"Received: by mx.example.net\n" + forged + ham(1)
    assert read(home / "1", forged + ham(1), single=True) == [("", "")]
    assert read(home / "box", mbox([delivered, ham(2) + takeout([("Sent", ham(3))])])) == [("", "")] * 3
    assert read(home / "all.mbox", takeout([("Inbox", delivered), (None, delivered)])) == [("", "")] * 2
