import base64
import email
import quopri
from email.message import EmailMessage

import pytest
from hypothesis import given
from hypothesis import strategies as st

from buryspam.message import limits
from buryspam.message.mime import parse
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
    ("text", "charset"),
    [
        ("Здравствуйте, мы предлагаем большие скидки на доставку товаров по всей стране.", "koi8-r"),
        ("Здравствуйте, мы предлагаем большие скидки на доставку товаров по всей стране.", "cp1251"),
        ("您好，我们公司可以提供各种发票，价格优惠，欢迎来电咨询。", "gb18030"),
        ("いつもお世話になっております。本日の会議の資料をお送りします。", "shift_jis"),
        ("Merci, à très bientôt, René", "cp1252"),
        ("Voilà, le café est prêt et la crème brûlée aussi.", "cp1252"),
    ],
)
@pytest.mark.parametrize("label", ["", "us-ascii", "utf-8", "default_charset", "iso-8859-1"])
def test_missing_or_wrong_charset_is_worked_out(text, charset, label):
    assert parse(part(text.encode(charset), label)).text == text


@pytest.mark.parametrize(
    ("markup", "expected"),
    [
        ("lan<!-- x -->te<b>rn</b><p>two<br>three", "lantern two three"),
        ('<a title="a > b">one</a>', "one"),
        ("<SCRIPT>no</SCRIPT ><style>no</style><title>no</title>yes", "yes"),
        ("vi<span style='display: none'>x<span>y</span>z</span>sible", "visible"),
        ('<a title="a hidden b" style="overflow: hidden; backface-visibility:hidden">shown</a>', "shown"),
        ("shown<div hidden>left open", "shown"),
        ("caf&eacute; &#x41;&#66;&nbsp;&amp;lt;", "café AB lt"),
        ("less < more <![if x]>and<![endif]>", "less more and"),
        ("before <!-- never closed", "before"),
    ],
)
def test_html_is_read_as_it_is_shown(markup, expected):
    assert tokens_of(part(markup.encode(), media_type="text/html")).body == expected.split()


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


def test_stray_byte_in_utf8_is_read_as_windows_1252():
    assert parse(part("Köln, ".encode() + b"Zo\xeb")).text.endswith("Köln, Zoë")


LANTERN = b"Content-Transfer-Encoding: base64\n\nbGFudGVybiBoYXJib3Vy\n"


@pytest.mark.parametrize(
    "raw",
    [
        b"List-Unsubscribe:\n<http://x.example/u>\n" + LANTERN,
        b"From: a@example.org\n--- forwarded\nSubject: x\n" + LANTERN,
        b"Content-Type: multipart/mixed; boundary='b'\n\n--b\n" + LANTERN + b"--b--\n",
        b"Content-Type: multipart/mixed; boundary=b\n\nlantern harbour\n--b\n",
        LANTERN.replace(b"base64", b"Base-64"),
        b"Content-Type: plain/text\n" + LANTERN,
        part(b"--b\n" + LANTERN + b"--b--\n", encoding="base64", media_type="multipart/mixed; boundary=b"),
        LANTERN.replace(b"\n\n", b"\n\nThis came from outside the firm, so be wary.\n\n"),
        LANTERN + b"Write to us to leave this list.\n",
        part("lantern harbour".encode("utf-16-be"), "utf-16"),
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
        ("tiny tags", "markup"),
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
