import bz2
import gzip
import io
import lzma
import os

import lz4.frame
import pytest
from hypothesis import given
from hypothesis import strategies as st

from buryspam.folders.reading import split_mbox
from support import contents, ham, maildir, mbox, message, refusal, report, run, snapshot, spam

try:
    from compression import zstd
except ImportError:
    from backports import zstd

AWKWARD = "Hello\n\nFrom here on it is Mon 10:30\nFrom me@example.org\n\nFrom the desk of\nNote: this is the body"
MAIL = [*map(ham, range(5)), message(AWKWARD), message("Grüße")]
DELETED = b"X-Mozilla-Status: 0009\n" + ham(77)


def one_file(encode):
    return lambda path: path.write_bytes(encode(mbox(MAIL)))


def many_files(name, encode=bytes):
    def write(path):
        path.mkdir()
        for number, raw in enumerate(MAIL, 1):
            (path / name.format(number)).write_bytes(encode(raw))

    return write


def dovecot(path):
    maildir(path, map(gzip.compress, MAIL[:3]))
    maildir(path / ".Sub", MAIL[3:])
    for name in ("dovecot-uidlist", "dovecot.index.cache", "subscriptions", "tmp/123.partial"):
        (path / name).write_bytes(ham(88))


def mh(path):
    many_files("{}")(path)
    (path / ".mh_sequences").write_text("cur: 3\n")
    for deleted in (",9", "#10", "11~"):
        (path / deleted).write_bytes(ham(88))


def thunderbird(path):
    (path / "Inbox.sbd").mkdir(parents=True)
    for name, messages in (("Inbox", [*MAIL[:3], DELETED]), ("Inbox.sbd/Work", MAIL[3:]), ("Trash", [ham(88)])):
        entries = (b"From - Mon Mar 02 12:00:00 2026\nX-Mozilla-Status2: 00000000\n" + raw for raw in messages)
        (path / name).write_bytes(b"".join(entries).replace(b"\n", b"\r\n"))
        (path / f"{name}.msf").write_text("// <!-- <mdb:mork:z v='1.4'/> -->\nSubject: index\n")


STORES = {
    "mbox with unescaped From lines": one_file(bytes),
    "mbox with escaped From lines": lambda path: path.write_bytes(
        mbox(m.replace(b"\nFrom ", b"\n>From ") for m in MAIL)
    ),
    "mbox with CRLF": one_file(lambda data: data.replace(b"\n", b"\r\n")),
    "mbox with a byte-order mark": one_file(lambda data: b"\xef\xbb\xbf" + data),
    "mbox with CR": one_file(lambda data: data.replace(b"\n", b"\r")),
    "mbox in UTF-16": one_file(lambda data: data.decode().encode("utf-16")),
    "eml in UTF-16": many_files("{}.eml", lambda raw: raw.decode().encode("utf-16")),
    "gzip": one_file(gzip.compress),
    "bzip2": one_file(bz2.compress),
    "xz": one_file(lzma.compress),
    "zstd": one_file(zstd.compress),
    "lz4": one_file(lz4.frame.compress),
    "eml": many_files("mail {}.eml", lambda raw: raw.replace(b"\n", b"\r\n")),
    "compressed eml": many_files("{}.eml.xz", lzma.compress),
    "Dovecot": dovecot,
    "MH": mh,
    "Thunderbird": thunderbird,
}


@pytest.mark.parametrize("store", STORES)
def test_same_mail_gives_the_same_counts_in_every_store_and_is_left_untouched(home, store):
    (mail := home / "stores").mkdir()
    STORES[store](mail / "kept")
    maildir(mail / "plain", MAIL)
    maildir(mail / "bad", [spam(1)])
    before = snapshot(mail)
    for name in ("plain", "kept"):
        summary = report("--init", "--good", mail / name, "--bad", mail / "bad", f"--set=state_dir=~/{name}")
        assert (summary["ham"], summary["skipped"], summary["duplicates"]) == (len(MAIL), 0, 0)
    assert contents(home / "kept/words.db") == contents(home / "plain/words.db")
    assert snapshot(mail) == before


def test_large_mbox_is_shared_out_and_only_what_is_appended_is_read_again(home, inbox):
    (archive := inbox / "archive").write_bytes(mbox(ham(number) + b"padding " * 1000 + b"\n" for number in range(200)))
    assert report("--init")["read"] == 260
    with archive.open("ab") as file:
        file.write(mbox([ham(500), ham(501)]))
    summary = report("--init")
    assert (summary["read"], summary["ham"]) == (2, 232)


def test_what_is_not_mail_is_skipped_and_counted(inbox):
    (inbox / "cur/empty").touch()
    (inbox / "cur/photo").write_bytes(b"\x89PNG\r\n\x1a\n\0\0")
    (inbox / "cur/cut").write_bytes(gzip.compress(ham(50))[:40])
    os.mkfifo(inbox / "cur/pipe")
    (inbox / "cur" / os.fsdecode(b"latin-\xe9")).write_bytes(ham(51))
    for _ in range(2):
        summary = report("--init")
        assert (summary["ham"], summary["skipped"]) == (31, 3)


DOVECOT_LZ4 = b"Dovecot-LZ4\x0d\x2a\x9b\xc5\0\1\0\0"


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (zstd.compress(ham(50))[:40], "damaged"),
        (zstd.compress(ham(50))[:5] + bytes(range(200, 256)), "damaged"),
        (lz4.frame.compress(ham(50))[:40], "damaged"),
        (lz4.frame.compress(ham(50))[:5] + bytes(50), "damaged"),
        (DOVECOT_LZ4[:-2], "damaged"),
        (DOVECOT_LZ4 + b"\0\0\0\x09\xff\xff", "damaged"),
        (DOVECOT_LZ4 + b"\0\0\0\x02\xff\xff", "damaged"),
        (DOVECOT_LZ4 + b"\xff\xff\xff\xff", "impossible length"),
        (b"CRYPTED\x03\x07\x02", "encrypted"),
    ],
    ids=range(9),
)
def test_file_that_cannot_be_unpacked_is_named_with_its_cause(inbox, data, cause):
    (inbox / "cur/broken").write_bytes(data)
    assert cause in report("--init")["unreadable"][str(inbox / "cur/broken")]


def test_most_specific_path_decides(inbox):
    for number, name in enumerate((".Trash", ".Sent", ".Ads", ".Old", ".Spam"), 50):
        maildir(inbox / name, [ham(number)])
    options = ["--good", inbox, inbox / ".Spam", "--bad", inbox / ".A*", "--set=ignore_dirs=~/Maildir/.Old"]
    assert {folder["name"]: folder["kind"] for folder in report("--init", *options)["folders"]} == {
        "Maildir": "good",
        "Spam": "good",
        "Junk": "bad",
        "Ads": "bad",
        "Trash": "ignored",
        "Old": "ignored",
        "Sent": "sent",
    }
    assert "two kinds" in refusal("--init", "--good", inbox, "--bad", inbox, code=64)


def test_dated_and_oddly_named_mboxes_are_folders(home):
    kinds = {
        "spam.2019": "bad",
        "sent.2020": "sent",
        "Trash.1": "ignored",
        "subscriptions": "good",
        "dovecot-users": "good",
    }
    (home / "Mail").mkdir()
    (home / "Mail/loop").symlink_to("loop")
    for number, name in enumerate(kinds):
        (home / "Mail" / name).write_bytes(b"\n" + mbox([ham(number)]))
    maildir(home / "Mail/.git", [ham(9)])
    assert {folder["name"]: folder["kind"] for folder in report("--init")["folders"]} == kinds | {"git": "good"}


def test_glob_does_not_make_junk_good_and_a_loop_of_links_ends(inbox):
    maildir(inbox / ".Work", [ham(50)])
    (inbox / ".Work/loop").symlink_to(inbox / ".Work")
    run("--init", "--good", inbox / ".*")
    assert [(folder["name"], folder["kind"]) for folder in report("--init")["folders"]] == [
        ("Junk", "bad"),
        ("Work", "good"),
    ]


@given(
    st.lists(st.sampled_from([b"From a@b", b"From ", b" Mon 1:23", b"A: b", b"\n", b"\r\n"]) | st.binary(max_size=3))
)
def test_splitting_an_mbox_loses_no_byte(pieces):
    data = b"From a@b\n" + b"".join(pieces)
    found = list(split_mbox(io.BytesIO(data), 10**6))
    assert b"".join(raw for _, _, raw in found) == data
    assert all(data[offset : offset + size] == raw for offset, size, raw in found)
