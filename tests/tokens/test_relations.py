import pytest

from buryspam.tokens import Tokens
from buryspam.tokens.relations import as_no_reply, kind_of, relation_terms, relations_of
from support import message, tokens_of

PROOF = "Authentication-Results: mx.example.net; dkim=pass header.d={0}\nDKIM-Signature: v=1; d={0}; s=a\n"


def relations(sender="Green Grocer <news@mail.greengrocer.co.uk>", extra="", text="hello", subject="note"):
    return relations_of(tokens_of(message(text, subject, sender, extra)))


@pytest.mark.parametrize(
    ("part", "field"),
    [
        ("envelope", "Return-Path: <a=b.example@{}>"),
        ("reply-to", 'Reply-To: "x@y.example" <help@{}>'),
        ("message-id", "Message-ID: <1@{}>"),
        ("signer", "DKIM-Signature: v=1;\n d={}; s=one"),
        ("unsubscribe", "List-Unsubscribe: <https://{}/leave>"),
    ],
)
def test_field_belongs_to_the_organisation_in_from_or_to_another(part, field):
    assert f"{part}=none" in relations()
    for host in ("GreenGrocer.co.uk", "bounce.greengrocer.co.uk"):
        assert f"{part}=own" in relations(extra=field.format(host) + "\n")
    for host in ("other.co.uk", "evergreengrocer.co.uk", "greengrocer.co.uk.evil.example"):
        assert f"{part}=foreign" in relations(extra=field.format(host) + "\n")


@pytest.mark.parametrize(
    ("sender", "expected"),
    [
        ("Green Grocer <news@green-grocer.example>", "own"),
        ("Acme Receipts <a@acmemail.example>", "own"),
        ("BT <a@bt.example>", "own"),
        ("Debt help <a@bt.example>", "foreign"),
        ("Costco Rewards <a@bestrewards.example>", "foreign"),
        ("Nora Lind <nora.lind@post.example>", "mailbox"),
        ("a@post.example", "none"),
    ],
)
def test_display_name_is_the_organisation_s_the_mailbox_s_or_another(sender, expected):
    assert f"name={expected}" in relations(sender)


def test_text_and_links_mention_the_organisation_or_do_not():
    assert {"text=own", "links=own"} < {*relations(text="Thanks from Green Grocer https://greengrocer.co.uk/a")}
    assert {"text=foreign", "links=foreign"} < {*relations(text="Thanks from Costco https://prize.example/a")}


def test_reply_needs_both_its_subject_and_its_field():
    field = "In-Reply-To: <1@example.net>\n"
    assert "reply=true" in relations(subject="AW: lunch", extra=field)
    assert "reply=feigned" in relations(subject="Re: lunch")
    assert "reply=feigned" in relations(subject="lunch", extra=field)
    reply = tokens_of(message("a", "Re: b", extra=field))
    assert relations_of(reply._replace(facts=as_no_reply(reply.facts))) == relations_of(tokens_of(message("a", "b")))


@pytest.mark.parametrize(
    ("extra", "text", "kind"),
    [
        (PROOF.format("acme.example"), "Your Acme order", "organisation"),
        ("DKIM-Signature: d=acme.example\n", "Your Acme order", "organisation"),
        (PROOF.format("acme.example"), "Your prize", "signed"),
        (PROOF.format("other.example"), "Your Acme order", "signed"),
        ("", "Your Acme order", "unsigned"),
        ("List-Post: <mailto:talk@lists.example>\n" + PROOF.format("acme.example"), "Your Acme order", "list"),
    ],
)
def test_kind_of_mail(extra, text, kind):
    tokens = tokens_of(message(text, sender="Acme <shop@acme.example>", extra=extra))
    assert kind_of(tokens) == kind
    assert bool(relations_of(tokens)) == (kind != "list")


def test_message_with_no_sender_has_nothing_of_its_own():
    raw = b"Return-Path: <a@b.example.>\nMessage-ID: <a@.>\nSubject: a\n\nhttps://b.example\n"
    assert not [relation for relation in relations_of(tokens_of(raw)) if relation.endswith("=own")]


def test_mail_that_an_earlier_release_read_counts_for_no_relation():
    assert relation_terms(Tokens(["from:a@b.example"], ["hello"], [])) == []
