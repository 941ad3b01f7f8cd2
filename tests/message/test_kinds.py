import pytest

from attachments import LETTER, PDF, RTF, with_files
from support import tokens_of

ODD_TYPES = ["binary/octet-stream", "image/png", "text/plain; name=a.pdf", "plain/text; name=a"]


@pytest.mark.parametrize("declared", ODD_TYPES)
def test_pdf_under_an_odd_type_gives_its_words_and_not_its_source(declared):
    tokens = tokens_of(with_files(PDF, declared=declared))
    assert tokens.body == ["See", "the", "file", "lantern", "harbour"]
    assert "url:pills.example" in tokens.marks
    assert tokens_of(with_files(PDF, declared=declared, text=LETTER)).body == tokens_of(with_files(text=LETTER)).body


@pytest.mark.parametrize("declared", [*ODD_TYPES, "text/rtf"])
def test_rich_text_under_an_odd_type_gives_its_words_and_not_its_syntax(declared):
    words = set(tokens_of(with_files(RTF, declared=declared)).body)
    assert {"lantern", "harbour"} <= words
    assert not {"rtf1", "fonttbl"} & words
    assert "minutes" not in words


@pytest.mark.parametrize("text", ["See the file.", LETTER])
@pytest.mark.parametrize("declared", ["text/plain", "text/html", "application/octet-stream; name=a.txt"])
@pytest.mark.parametrize(
    "source",
    [
        *(b"%PDF-1.4 pills", b"%PDF-1.4\n%pills\nendobj", b"%PDF-1.4\n1 0 obj\npills\nendobj", PDF + b"pills"),
        *(PDF.replace(b"/Catalog", b"/Catalog buy cheap pills "), rb"{\rtf1 pills", rb"{\rtf1 hello{\*\a pills}}"),
    ],
    ids=range(7),
)
def test_text_that_poses_as_a_document_hides_no_words(source, declared, text):
    assert "pills" in tokens_of(with_files(source, declared=declared, text=text)).body


def test_text_file_sent_as_binary_is_read_like_any_other():
    raw = with_files("Скидки на всё".encode(), text=LETTER, declared="application/octet-stream; name=a.TXT")
    assert "Скидки" in tokens_of(raw).body


@pytest.mark.parametrize(
    "declared",
    [
        *(f'application/octet-stream; name="{name}"' for name in ("Invoice 12.03.2024", "a.dat", "a.bin", "a.rtf")),
        *("application/x-download; name=README", "application/text", "image/png"),
    ],
)
def test_text_sent_as_binary_is_known_by_its_content(declared):
    assert "lantern" in tokens_of(with_files(b"lantern harbour\r\n\x1a", declared=declared)).body


@pytest.mark.parametrize("name", ["a.zip", "a.exe", "a.png"])
def test_text_that_no_click_would_show_gives_no_words(name):
    assert "minutes" not in tokens_of(with_files(b"minutes", declared=f"application/octet-stream; name={name}")).body


@pytest.mark.parametrize("opening", [b"=" * 70, b"/" + b"*" * 70])
def test_text_may_open_with_a_rule(opening):
    assert "pills" in tokens_of(with_files(opening + b"\npills")).body


def test_opening_in_utf16_hides_no_words():
    assert "pills" in tokens_of(with_files(b"a\0" * 500 + b" pills", declared="text/plain")).body


@pytest.mark.parametrize(
    "opening",
    [b"\0\1", bytes(200), b"%!PS", b"#!/bin/sh", b"<?php", b"-----BEGIN KEY-----", b"ssh-rsa AAAAB3", b"Zk3Lw9Q/" * 8],
    ids=range(8),
)
@pytest.mark.parametrize("name", ["a.txt", "a.dat"])
def test_binary_data_code_and_keys_give_no_words(opening, name):
    raw = with_files(opening + b" minutes", declared=f"application/octet-stream; name={name}")
    assert tokens_of(raw).body == ["See", "the", "file"]
