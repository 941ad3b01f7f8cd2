from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from buryspam.errors import SettingsError, without_passwords
from buryspam.settings.rcfile import load_settings
from buryspam.settings.urls import Account, Url, read_url
from support import run

ANN = Account("imaps", "ann", "localhost", 993)


@pytest.mark.parametrize(
    ("text", "url"),
    [
        ("imaps://ann@localhost", Url(ANN)),
        ("IMAPS://ann@LocalHost:993/", Url(ANN)),
        ("imap://ann@[::1]/inbox/Old/", Url(Account("imap", "ann", "::1", 143), ("INBOX", "Old"))),
        ("imaps://ann@localhost@localhost", Url(ANN._replace(user="ann@localhost"))),
        ("imaps://ann%40localhost@localhost", Url(ANN._replace(user="ann@localhost"))),
        ("imaps://ann@localhost/Entw%C3%BCrfe/Sent Items/a%2Fb", Url(ANN, ("Entwürfe", "Sent Items", "a/b"))),
        ("imaps://ann@localhost/100%", Url(ANN, ("100%",))),
        ("imaps://ann@localhost/Junk;UIDVALIDITY=7/;UID=20", Url(ANN, ("Junk",), 7, 20)),
    ],
)
def test_url_is_read_as_rfc_5092_has_it_or_as_people_type_it(text, url):
    assert read_url(text) == url


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("good_dirs = imaps://localhost/", "has the form imaps://USER@HOST"),
        ("good_dirs = imaps://ann@localhost:99999", "not a possible one"),
        ("good_dirs = imaps://a%0Ab@localhost", "not a possible one"),
        ("good_dirs = imaps://ann:secret@localhost", "must not hold a password"),
        ("state_dir = imaps://ann@localhost/x", "cannot be on an IMAP server"),
    ],
)
def test_bad_url_is_explained(line, complaint):
    with pytest.raises(SettingsError, match=complaint):
        load_settings(None, [line])


@given(st.lists(st.text(st.characters(codec="utf-8"), min_size=1), max_size=3), st.integers(0, 9))
def test_any_folder_has_a_printable_url_that_leads_back_to_it(levels, uid):
    url = Url(ANN, ("INBOX", *levels), uid and 7, uid)
    assert (read_url(str(url)), str(url).isprintable()) == (url, True)


@given(st.text("a@:/[]%;.09 ", max_size=12))
def test_any_text_gives_a_url_or_a_value_error(rest):
    with suppress(ValueError):
        assert read_url(f"imap://{rest}").account.host


@pytest.mark.parametrize("url", ["imap://ann@localhost:143/a@b", "imap://ann@[::1]/a@b", "imap://ann@localhost/a:b@c"])
def test_only_a_password_is_hidden(url):
    assert without_passwords(url) == url


def test_text_to_search_for_is_not_a_url(words):
    assert "URL" not in run("--grep", "imap://", "prize").err


@pytest.mark.parametrize("start", ["imaps:/", "imap+ssl://", "imsps://", "imaps//", "imaps:"])
@pytest.mark.parametrize("mode", [["--init", "--good"], ["--classify"]])
def test_password_is_hidden_though_the_scheme_is_mistyped(words, start, mode):
    done = run(*mode, f"{start}dee:SECRET@localhost/", code=66)
    assert "dee:***@localhost" in done.err
    assert "SECRET" not in done.out + done.err
