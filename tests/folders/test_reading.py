import io

import pytest

from buryspam.folders.reading import is_mail, messages_in
from buryspam.message.mime import Reader
from support import ham, mbox, message

PATCH = b"From %b Mon Sep 17 00:00:00 2001\nFrom: ann@example.org\nSubject: [PATCH] mend\n\n---\n"
STUB = b"From: %b\r\nSubject: Retrieval using the IMAP4 protocol failed for the following\r\n message: 7\r\n\r\nx\r\n"


def split(data):
    return [stored.raw for stored in messages_in(io.BytesIO(data), single=False)]


@pytest.mark.parametrize("commit", [b"a1" * 20, b"a1" * 32, b"nobody"])
def test_unescaped_patch_does_not_split_a_message(commit):
    first, _ = split(mbox([message("Try this:\n") + PATCH % commit, ham(1)]))
    assert PATCH % commit in first


def test_file_of_patches_is_split_at_each():
    assert split(PATCH % (b"a" * 40) * 3) == [PATCH % (b"a" * 40)] * 3


@pytest.mark.parametrize("sender", [b"Microsoft Exchange Server 2010", b'"Microsoft Exchange Server" <>'])
def test_stub_for_a_calendar_item_is_not_mail(sender):
    assert not is_mail(Reader(STUB % sender).entity)


@pytest.mark.parametrize(
    "raw",
    [
        STUB % b"ann@example.org",
        b"Received: from offers.example\r\n" + STUB % b"Microsoft Exchange Server",
        message("x", subject="Your mailbox is full", sender="Microsoft Exchange Server"),
    ],
)
def test_message_that_only_resembles_a_stub_is_mail(raw):
    assert is_mail(Reader(raw).entity)
