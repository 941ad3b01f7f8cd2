import base64
import email
import quopri
from email.message import EmailMessage

import pytest
from hypothesis import given
from hypothesis import strategies as st

from buryspam.message import limits
from buryspam.message.mime import parse
from buryspam.message.raw_parts import data_and_text
from hostile import BUILDERS
from support import tokens_of

TEXTS = {
    "Grüße aus Köln, für schöne Tage": ["utf-8", "iso-8859-1", "cp1252", "iso-8859-15", "utf-16", "utf-7", "cp850"],
    "Скидки на все товары до конца недели": ["utf-8", "koi8-r", "cp1251", "iso-8859-5", "cp866", "utf-32"],
    "本日は会議の資料を送ります": ["utf-8", "shift_jis", "euc-jp", "iso-2022-jp"],
    "我们公司可以提供发票": ["utf-8", "gb2312", "gb18030", "hz-gb-2312"],
    "오늘 회의 자료를 보냅니다": ["utf-8", "euc-kr", "iso-2022-kr"],
}
ENCODERS = {"base64": base64.encodebytes, "quoted-printable": quopri.encodestring, "8bit": bytes}


def part(data, charset="utf-8", encoding="8bit", media_type="text/plain"):
    head = f"Content-Type: {media_type}; charset={charset}\nContent-Transfer-Encoding: {encoding}\n\n"
    return head.encode() + ENCODERS[encoding](data)


@pytest.mark.parametrize(("text", "charset"), [(text, charset) for text in TEXTS for charset in TEXTS[text]])
@pytest.mark.parametrize("encoding", ENCODERS)
def test_text_is_read_in_every_charset_and_encoding(text, charset, encoding):
    assert parse(part(text.encode(charset), charset, encoding)).text == text


@given(
    st.lists(st.text("abcXYZäöüéß$'-", min_size=1, max_size=12), min_size=1, max_size=40),
    st.sampled_from(["utf-8", "iso-8859-1", "cp1252", "macintosh", "utf-7"]),
    st.sampled_from(list(ENCODERS)),
    st.sampled_from([b"\n", b"\r\n", b"\r"]),
    st.sampled_from(["text/plain", "text/html"]),
)
def test_same_text_gives_the_same_words_however_it_is_sent(words, charset, encoding, newline, media_type):
    text = "\n".join(f"{word} is so" for word in words)
    raw = part(text.encode(charset), charset, encoding, media_type).replace(b"\n", newline)
    assert tokens_of(raw).body == text.split()


@pytest.mark.parametrize(
    ("field", "expected"),
    [
        (b"=?utf-8?q?a?= =?iso-8859-1?q?=E9?= b", "aé b"),
        (b"=?utf-8?b?R3LD?=\n =?utf-8?b?vMOfZQ==?=", "Grüße"),
        (b"=?utf-8?q?why?_not?= =?utf8?q?cut=C3=A9", "why? notcuté"),
        (b"=?nonsense?q?plain_words?=", "plain words"),
        (b"x=?UTF-8*en?Q?y z?=", "xy z"),
    ],
)
def test_encoded_words_are_decoded(field, expected):
    assert parse(b"Subject: " + field + b"\n\n").subject == expected


@pytest.mark.parametrize("text", ["Grüße aus Köln", "lantern harbour", "Скидки на всё", "Aggressive Qualities"])
def test_encoded_word_may_be_cut_anywhere(text):
    for encoding, data in ((b"b", base64.b64encode(text.encode())), (b"q", quopri.encodestring(text.encode()))):
        for cut in range(1, len(data)):
            words = [b"=?utf-8?%b?%b?=" % (encoding, piece) for piece in (data[:cut], data[cut:])]
            assert parse(b"Subject: " + b"\n ".join(words) + b"\n\n").subject == text


@pytest.mark.parametrize("text", ["Grüße, lantern", "Grüße, lanterns", "Grüße, a lantern"])  # Padded in each way.
@pytest.mark.parametrize("gap", [" ", "\n", "\n\n", "\n \n"])
@pytest.mark.parametrize(
    "footer", ["unsubscribe", "Goodbyes", "Unsubscribe here", "Thanks!", "Write to us to leave.", "cheers\nAnn"]
)
def test_text_after_base64_is_read_and_spoils_nothing(text, gap, footer):
    raw = part(text.encode(), encoding="base64").rstrip() + f"{gap}{footer}\n".encode()
    assert parse(raw).text.split() == f"{text} {footer}".split()


@pytest.mark.parametrize(
    ("text", "charset"),
    [
        ("café", "utf-8"),
        ("Скидки на всё", "utf-8"),
        ("发票优惠", "gb2312"),
        ("請求書", "iso-2022-jp"),
        ("Köln", "utf-16"),
    ],
)
@pytest.mark.parametrize("footer", ["ok", "END", "Bye", "Best regards", "(c) 2026", "v2.1", "-- \nJo", "Merci à vous"])
def test_short_line_after_base64_leaves_the_charset_alone(text, charset, footer):
    head = f"Content-Type: text/plain; charset={charset}\nContent-Transfer-Encoding: base64\n\n".encode()
    for padding in ("", " ", "  "):
        raw = head + base64.encodebytes((text + padding).encode(charset)) + footer.encode() + b"\n"
        assert parse(raw).text.split() == f"{text} {footer}".split()


@pytest.mark.parametrize("banner", ["", "CAUTION: it came from outside\n", "Внешнее письмо\n\n"])
@pytest.mark.parametrize(
    "footer", ["", "Leave: https://list.example/aB3dE9fGh2Kq7LmN4pQ8rS", "2026 Acme", "Это письмо проверено"]
)
def test_banner_and_footer_around_base64_are_read_whatever_they_hold(banner, footer):
    head, _, body = part(("Grüße, lantern " * 9).encode(), encoding="base64").partition(b"\n\n")
    raw = head + b"\n\n" + banner.encode() + body + footer.encode()
    assert parse(raw).text.split() == f"{'Grüße, lantern ' * 9}{banner}{footer}".split()


@pytest.mark.parametrize("text", TEXTS)
def test_body_that_a_server_has_decoded_in_place_is_read(text):
    assert parse(b"Content-Transfer-Encoding: base64\n\n" + text.encode()).text == text


def test_junk_after_the_last_line_of_base64_does_not_make_it_text():
    raw = part(b"lantern " * 7 + b" harbour", encoding="base64").rstrip() + b"\0\0\n"
    assert parse(raw).text.split() == ["lantern"] * 7 + ["harbour"]


@pytest.mark.parametrize("junk", [b"!", b" ", b"\n\n", b"\n-- \n", b"\n***\n", b"." * 500], ids=range(6))
@pytest.mark.parametrize("place", [0, 10, 76])
def test_junk_inside_base64_hides_no_words(junk, place):
    head, _, body = part(b"lantern harbour " * 20, encoding="base64").partition(b"\n\n")
    assert parse(head + b"\n\n" + body[:place] + junk + body[place:]).text == "lantern harbour " * 20


@given(st.text(min_size=1, max_size=200), st.sampled_from([4, 60, 76]))
def test_sound_base64_is_never_taken_for_a_footer(text, width):
    data = base64.b64encode(text.encode()).decode()
    body = "".join(data[start : start + width] + "\n" for start in range(0, len(data), width))
    assert data_and_text(body.encode()) == (body.encode().rstrip(), b"")


@pytest.mark.parametrize(
    ("field", "expected"),
    [
        ('attachment; filename="a; b.txt"', "a; b.txt"),
        ("attachment; filename=two words.txt", "two words.txt"),
        ('attachment filename="no semicolon.txt"', "no semicolon.txt"),
        ('attachment; filename="unclosed.txt', "unclosed.txt"),
        ("attachment; filename=plain; filename*=utf-8''M%C3%A4rz.txt", "März.txt"),
        ("attachment; filename*1*=rz.txt;\n filename*0*=iso-8859-1'de'M%E4", "März.txt"),
        ('attachment; filename=a; b*"x"=c; b*=d; b*1=e', "a"),
        ('attachment; FILENAME="=?utf-8?q?M=C3=A4rz?=.txt"', "März.txt"),
    ],
)
def test_file_name_is_read_however_it_is_written(field, expected):
    assert parse(f"Content-Disposition: {field}\n\nx".encode()).parts[0].filename == expected


@pytest.mark.parametrize(
    ("written", "read"),
    [
        ("a \u202enretnal\u202c here", "a lantern here"),
        ("\u202eruobrah nretnal\nnext line", "lantern harbour\nnext line"),
        ("lan\u202enret\u202c", "lantern"),
        ("\u202ee\u0301fac", "cafe\u0301"),
        ("\u202eשלום", "שלום"),
    ],
)
def test_overridden_text_is_read_in_the_order_shown(written, read):
    assert parse(part(written.encode())).text == read


def test_first_line_of_from_and_a_colon_is_a_field():
    assert parse(b"From : ann@example.org\nSubject: x\n\n").fields[0] == ("from", "ann@example.org")


LANTERN = b"Content-Transfer-Encoding: base64\n\nbGFudGVybiBoYXJib3Vy\n"


@pytest.mark.parametrize(
    "raw",
    [
        b"List-Unsubscribe:\n<http://x.example/u>\n" + LANTERN,
        b"From: a@example.org\n--- forwarded\nSubject: x\n" + LANTERN,
        b"Content-Type: multipart/mixed; boundary='b'\n\n--b\n" + LANTERN + b"--b--\n",
        b"Content-Type: multipart/mixed; boundary=b\n\nlantern harbour\n--b\n",
        b"Content-Type: multipart/mixed; boundary=b\n\n--b\n<odd: name\n" + LANTERN + b"--b--\n",
        LANTERN.replace(b"base64", b"Base-64"),
        b"Content-Type: plain/text\n" + LANTERN,
        part(b"--b\n" + LANTERN + b"--b--\n", encoding="base64", media_type="multipart/mixed; boundary=b"),
        LANTERN.replace(b"\n\n", b"\n\nThis came from outside the firm, so be wary.\n\n"),
        LANTERN + b"Write to us to leave this list.\n",
        part("lantern harbour é".encode(), "utf-16"),
    ],
)
def test_broken_structure_still_gives_its_text(raw):
    assert "lantern harbour" in parse(raw).text


def test_bad_part_costs_only_that_part():
    parts = [part(b"first"), b"Content-Transfer-Encoding: base64\nContent-Type: text/;;=\n\n\xff!*", part(b"last")]
    raw = b"Content-Type: multipart/mixed; boundary=b\n\n--b\n" + b"\n--b\n".join(parts) + b"\n--b--\n"
    assert tokens_of(raw).body == ["first", "last"]


@given(st.lists(st.text(st.characters(categories=["L", "Zs", "P"]), max_size=80), min_size=1, max_size=4))
def test_reads_back_what_the_email_package_writes(texts):
    written = EmailMessage()
    written.set_content(texts[0])
    for text in texts[1:]:
        written.add_attachment(text, filename="Bericht März.txt")
    parts = parse(written.as_bytes()).parts
    assert [each.text.split() for each in parts] == [text.split() for text in texts]
    assert [each.filename for each in parts[1:]] == ["Bericht März.txt"] * (len(texts) - 1)


def test_finds_the_same_parts_as_the_email_package_in_nearly_all_real_mail(corpora):
    paths = list((corpora / "trec-early/train").glob("*/cur/*"))
    differing = 0
    for raw in (path.read_bytes() for path in paths):
        theirs = [each.get_content_type() for each in email.message_from_bytes(raw).walk() if not each.is_multipart()]
        ours = [each.media_type for each in parse(raw).parts if each.media_type != "message/rfc822"]
        differing += sorted(theirs) != sorted(ours)
    assert differing < len(paths) / 50


@pytest.mark.parametrize(
    ("name", "limit"),
    [
        ("one long line", "size"),
        ("many fields", "header"),
        ("distinct words", "markup"),
        ("nested encoded messages", "enclosed"),
        ("distinct words", "text"),
        ("many parts", "parts"),
        ("deep nesting", "nesting"),
        ("nesting around much", "lines"),
    ],
)
def test_limit_that_is_passed_is_named(name, limit):
    assert limit in parse(BUILDERS[name]()).limits


def test_text_after_a_large_attachment_is_read():
    attachment = b"Content-Type: image/png\n\n" + b"A" * (limits.MESSAGE_BYTES - 1000)
    message = parse(b"Content-Type: multipart/mixed; boundary=b\n\n--b\n" + attachment + b"\n--b\n\nlantern\n--b--")
    assert (message.parts[1].text, message.limits) == ("lantern", [])
