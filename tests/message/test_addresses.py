import pytest

from buryspam.message.addresses import addresses, list_entry, sender
from buryspam.message.dates import delivery_time
from buryspam.message.mime import parse


@pytest.mark.parametrize(
    ("field", "expected"),
    [
        ("Alice@Example.ORG", ["alice@example.org"]),
        ('"Smith, Alice" <a@example.org>, b@example.org (Bob)', ["a@example.org", "b@example.org"]),
        ('"friend@example.org" <crook@example.com>', ["crook@example.com"]),
        ("friend@example.org <crook@example.com>", ["crook@example.com"]),
        ('"<friend@example.org>" <crook@example.com>', ["crook@example.com"]),
        ("(friend@example.org) crook@example.com", ["crook@example.com"]),
        ("=?utf-8?q?<friend@example.org>?= <crook@example.com>", ["crook@example.com"]),
        ('"friend@example.org"', []),
        ("team: a@example.org, b@example.org;", ["a@example.org", "b@example.org"]),
    ],
)
def test_only_real_addresses_are_found(field, expected):
    assert addresses(field) == expected


@pytest.mark.parametrize(
    "field",
    ["friend@example.org, Inc <x@bad.test>", "Sales :( <x@bad.test>", '17" Screens <x@bad.test>', '"x"@bad.test'],
)
def test_sender_is_found_behind_a_broken_name(field):
    assert sender(parse(f"From: {field}\n\n".encode()).entity) == "x@bad.test"


@pytest.mark.parametrize(("text", "entry"), [("*@Bad.test", "@bad.test"), ("@Bücher.test", "@xn--bcher-kva.test")])
def test_domain_entry_is_normalised(text, entry):
    assert list_entry(text) == entry


@pytest.mark.parametrize(
    "text",
    [
        "",
        "alice",
        "@",
        "a@",
        "a@b@c",
        "@exa mple.org",
        "a@b.org, c@d.org",
        "a\n@b.org",
        "eve@example,com",
        "*@*",
        "a@b..org",
    ],
)
def test_invalid_list_entry_is_refused(text):
    assert list_entry(text) == ""


@pytest.mark.parametrize(
    ("header", "envelope", "stored", "expected"),
    [
        (b"Received: by x; 2 Jan 2001 01:00:00 +0100\nDate: 1 Jan 1990 00:00", b"", 5 * 10**8, 978393600),
        (b"Received: by x; 2001-01-02T00:00:00Z", b"", None, 978393600),
        (b"Date: 1 Jan 1990 00:00", b"From x Tue Jan  2 00:00:00 2001\n", None, 978393600),
        (b"Date: 1 Jan 1990 00:00", b"", 978393600, 978393600),
        (b"Date: 2 Jan 2001 00:00:00 GMT", b"", None, 978393600),
        (b"Date: 99 Foo 99999999999 99:99", b"", None, None),
    ],
)
def test_time_of_delivery_is_preferred_to_the_date_field(header, envelope, stored, expected):
    assert delivery_time(parse(header + b"\n\n").entity, envelope, stored) == expected
