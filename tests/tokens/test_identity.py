import pytest

from buryspam.message.mime import Reader
from buryspam.tokens.identity import identity
from support import ham, message, tokens_of

# As commit 720125d gave them. Users' corrections and remembered mail are stored under such digests.
RELEASED = {
    "6787fbf0d260afbae2dddb274b612f4d": b"From: ann@example.org\nSubject: note\n\nlantern\n",
    "aba57816a8ba3ea791839a8aa6d71b50": (
        b"From ann Mon Mar  2 12:00:00 2026\nSubject: a\r\n b\r\n\r\n>From c\r\n>From d\r\n"
    ),
    "3d1749deaccdaf989826fe158bf1ee8e": (
        b"From : ann@example.org\nX-UI-Filterresults: junk\nSubject: [SPAM] note\n\nlantern\n"
    ),
    "86dfe94f923d74de412b839a702ea820": b"Subject: a\nno colon\nContent-Type: text/plain;\ncharset=utf-8\n\nb",
    "370a9b0914028a6dc9a391fc491aa39f": b"no header at all",
    "01ba4719c80b6fe911b091a7c05124b6": b"",
}


def identity_of(raw):
    return identity(Reader(raw).entity).hex()


@pytest.mark.parametrize("digest", RELEASED)
def test_message_keeps_the_identity_that_it_was_stored_under(digest):
    assert identity_of(RELEASED[digest]) == digest


@pytest.mark.parametrize(
    "field",
    ["X-Spam-Status", "X-Buryspam-Status", "X-Rspamd-Score", "Status", "X-Keywords", "X-Mozilla-Status", "X-UID"],
)
def test_field_added_after_delivery_changes_neither_tokens_nor_identity(field):
    marked = f"{field}: giveaway\n".encode() + ham(1)
    assert tokens_of(marked) == tokens_of(ham(1))
    assert identity_of(marked) == identity_of(ham(1))


def test_messages_that_differ_have_different_identities():
    assert len(set(map(identity_of, [message("one"), message("two"), message("one", subject="other")]))) == 3
