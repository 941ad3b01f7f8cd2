import base64
import subprocess

import pytest

from buryspam.message.mime import parse
from support import program, tokens_of

PAGE = b'<html><body><p>lantern <a href="https://pills.example/">harbour</a></p></body></html>'
DRAWING = b'<?xml version="1.0"?>\n<svg><a href="https://pills.example/"><text>lantern harbour</text></a></svg>'
LETTER = b"From: a@example.org\r\nSubject: lantern\r\nContent-Type: text/html\r\n\r\n" + PAGE
INVITATION = b"BEGIN:VCALENDAR\r\nSUMMARY:lan\r\n tern\\nharbour\r\nURL:https://pills.example/\r\nEND:VCALENDAR\r\n"
PLAIN = b"\nminutes"


def part(media_type, content):
    return f"Content-Type: {media_type}\nContent-Transfer-Encoding: base64\n\n".encode() + base64.encodebytes(content)


def multipart(subtype, *parts):
    delimiter = f"\n--{subtype}".encode()
    head = f"Content-Type: multipart/{subtype}; boundary={subtype}\n".encode()
    return head + b"".join(delimiter + b"\n" + each for each in parts) + delimiter + b"--\n"


def assert_read(raw):
    tokens = set(tokens_of(raw).all())
    assert {"lantern", "harbour", "url:pills.example"} <= tokens
    assert not {"minutes", "href", "SUMMARY"} & tokens


HTML = part("text/html", PAGE)


@pytest.mark.parametrize(
    "alternatives",
    [
        [PLAIN, HTML],
        [HTML, PLAIN],
        [PLAIN, multipart("related", HTML, part("image/png", b"x"))],
        [PLAIN, HTML, part("text/x-amp-html", b"minutes")],
        [part("text/html", b"minutes"), HTML],
        [PLAIN, b"\nlantern harbour https://pills.example"],
    ],
)
def test_only_the_alternative_that_is_shown_gives_words(alternatives):
    assert_read(multipart("mixed", multipart("alternative", *alternatives)))


@pytest.mark.parametrize("page", [b"", b"<p>&nbsp;&#8203;</p>", b"<img src=cid:1>", b"<p hidden>minutes</p>"])
def test_other_alternative_is_read_if_the_shown_one_has_no_words(page):
    assert_read(multipart("alternative", b"\nlantern harbour https://pills.example", part("text/html", page)))


def test_invitation_among_the_alternatives_is_read_beside_them():
    raw = multipart("alternative", PLAIN, part("text/html", b"note"), part("text/calendar", INVITATION))
    assert_read(raw)
    assert "note" in tokens_of(raw).body


@pytest.mark.parametrize(
    "lines",
    [
        b'description;altrep="cid:minutes";LANGUAGE=en:lantern\\, harbour\\Nhttps://pills.example',
        b"SUMMARY:lantern\nLOCATION:har\n\tbour\nATTACH:https://pills.example/a\nUID:minutes\nPRODID:minutes",
        b"X-ALT-DESC;FMTTYPE=text/html:" + PAGE,
        b"DESCRIPTION:" + PAGE,
        b'ORGANIZER;CN="lantern harbour":mailto:minutes@example.org\nURL:https://pills.example',
    ],
)
def test_invitation_gives_what_a_calendar_shows(lines):
    assert_read(part("text/calendar", b"BEGIN:VCALENDAR\nBEGIN:VEVENT\n" + lines + b"\nEND:VEVENT\nEND:VCALENDAR\n"))


def test_fold_in_an_invitation_may_fall_inside_a_character():
    raw = part("text/calendar; charset=utf-8", b"BEGIN:VCALENDAR\r\nSUMMARY:Gr\xc3\r\n \xbc\xc3\x9fe\r\n")
    assert tokens_of(raw).body == ["Grüße"]


@pytest.mark.parametrize(
    ("content", "extension"),
    [(PAGE, "HTM"), (PAGE.decode().encode("utf-16"), "html"), (DRAWING, "svg"), (LETTER, "eml"), (INVITATION, "ics")],
)
@pytest.mark.parametrize(
    "declared",
    [
        *("application/octet-stream; name=a.{}", "text/plain; name=a.{}", "image/png; name*=utf-8''a%2E{}"),
        *("application/octet-stream", "application/pdf; name=a.pdf", "text/xml", "text/plain; name=attachment"),
    ],
)
def test_attachment_is_read_whatever_type_it_declares(content, extension, declared):
    assert_read(multipart("mixed", b"\nSee the file.", part(declared.format(extension), content)))


def test_other_attachment_gives_only_its_type_and_name():
    tokens = tokens_of(part("application/pdf; name=bill.pdf", b"%PDF-1.4 minutes"))
    assert (tokens.body, tokens.marks) == ([], ["filename:bill", "filename:pdf", "type:application/pdf"])


def test_types_of_the_parts_together_are_a_token():
    raw = multipart("mixed", PLAIN, part("image/gif", b"x"))
    assert tokens_of(raw).marks == ["type:image/gif", "layout:text/plain+image/gif"]


@pytest.fixture
def sign(tmp_path):
    def openssl(*arguments, stdin=b""):
        return subprocess.run([program("openssl"), *arguments], input=stdin, capture_output=True, check=True).stdout

    key = ("-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-keyout", tmp_path / "key")
    (tmp_path / "certificate").write_bytes(openssl("req", "-x509", "-subj", "/CN=minutes", *key))
    signer = ("-signer", tmp_path / "certificate", "-inkey", tmp_path / "key")
    return lambda content, *options: openssl("cms", "-sign", *signer, *options, stdin=content)


@pytest.mark.parametrize("options", [["-nodetach"], ["-nodetach", "-stream"], []])
def test_signed_mail_gives_its_text(sign, options):
    signed = sign(multipart("alternative", PLAIN * 2000, HTML), *options)
    assert_read(signed)
    assert_read(signed.replace(b"application/pkcs7-mime", b"application/x-pkcs7-mime"))
    assert_read(signed.replace(b"application/pkcs7-mime", b"application/octet-stream"))
    assert_read(sign(signed, *options))


def test_signed_mail_that_is_cut_short_still_gives_its_text(sign):
    assert {"lantern", "harbour"} <= set(tokens_of(sign(LETTER, "-nodetach")[:-200]).body)


@pytest.mark.parametrize("options", [[], ["-stream"]])
def test_large_signed_mail_gives_its_text_unbroken(sign, options):
    raw = sign(multipart("mixed", part("text/plain", b"lantern " * 30_000)), "-nodetach", *options)
    assert tokens_of(raw).body == ["lantern"] * 30_000


def test_signed_document_gives_no_words(sign):
    assert tokens_of(sign(b"%PDF-1.4\n minutes", "-nodetach", "-binary")).body == []


REPORT = b"\nThis looks like spam.\n\n 3.5 GIVEAWAY_RULE minutes\n"


@pytest.mark.parametrize("media_type", [b"message/rfc822", b"text/plain"])
def test_message_inside_a_report_gives_the_tokens_that_it_gave_without(media_type):
    original = LETTER.replace(b"\r", b"")
    enclosed = b"Content-Type: %b; x-spam-type=original\n\n%b" % (media_type, original)
    report = b"Subject: *****SPAM***** x\n" + multipart("mixed", REPORT, enclosed)
    assert tokens_of(report).all() == tokens_of(original).all()


def test_text_beside_an_attachment_that_only_claims_to_be_the_original_is_read():
    raw = multipart("mixed", PLAIN, b"Content-Type: message/rfc822; x-spam-type=original\n\n" + LETTER)
    assert {"minutes", "lantern"} <= set(tokens_of(raw).body)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (">> har \r\n>> bo \r\n>>ur\r\n", ">> harbour\n"),
        ("lan \n tern  \nwall", "lantern wall"),
        ("> quoted \nreply \n> again", "> quoted \nreply \n> again"),
        ("bye \n-- \nAnn", "bye \n-- \nAnn"),
    ],
)
def test_flowed_lines_are_rejoined_within_one_depth_of_quotation(text, expected):
    assert parse(part("text/plain; format=flowed; DelSp=Yes", text.encode())).text == expected
