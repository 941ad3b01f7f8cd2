"""Messages built to be slow to read. The tests check their verdicts, and a benchmark their time."""

import base64
import random

from attachments import archive, docx, paragraph, pdf, shown, stream
from hostile_html import PAGES

SIZE = 11 * 2**20


def filled(piece, size=SIZE):
    return piece * (size // len(piece))


def body(content, fields=b"Content-Type: text/plain"):
    return b"From: a@example.org\n" + fields + b"\n\n" + content


def html(content):
    return body(content, b"Content-Type: text/html")


def field(name, value):
    return name + b": " + value + b"\nSubject: x\n\nbody\n"


def nested(depth, content):
    opening = b"".join(b"Content-Type: multipart/mixed; boundary=b%04d\n\n--b%04d\n" % (n, n) for n in range(depth))
    return opening + b"\n" + content


def report_opening(level):
    head = b"X-Spam-Flag: YES\nContent-Type: multipart/mixed; boundary=b%04d\n\n--b%04d\n\nspam\n--b%04d\n" % (
        (level,) * 3
    )
    return head + b"Content-Type: message/rfc822; x-spam-type=original\n\n"


def distinct_words(count):
    return b" ".join(b"w%x" % number for number in range(count))


def distinct_characters():
    return "".join(chr(code) for code in range(0x80, 0x110000) if not 0xD800 <= code < 0xE000).encode()


def noise(size):
    return random.Random(0).randbytes(size)


def han(count):
    return "".join(map(chr, random.Random(0).choices(range(0x4E00, 0x9FFF), k=count))).encode()


def parts(part, count):
    return body(b"--b\n".join([b"", *[part + b"\n"] * count]), b"Content-Type: multipart/mixed; boundary=b")


def typed(media_type, content, encoding=b"8bit"):
    return body(content, b"Content-Type: %b\nContent-Transfer-Encoding: %b" % (media_type, encoding))


def numbered(piece, count):
    return b"".join(piece.replace(b"#", b"%x" % number) for number in range(count))


def distinct_parts(part, count):
    return typed(b"multipart/mixed; boundary=b", numbered(b"--b\n" + part + b"\n", count))


def signed(content):
    """Signed data in BER, with every length left open."""
    opening = bytes.fromhex("308006092a864886f70d010702a08030800201013100308006092a864886f70d010701a0802480")
    return typed(b"application/pkcs7-mime", base64.encodebytes(opening + content + bytes(14)), b"base64")


def invitation(lines):
    return typed(b"text/calendar", b"BEGIN:VCALENDAR\n" + lines)


def attached(content):
    return typed(b"application/octet-stream", base64.encodebytes(content), b"base64")


def form_within_itself():
    form = stream(b"/X Do " * 50, b"/Subtype /Form /Resources << /XObject << /X 4 0 R >> >>")
    inner = stream(shown(b"a") * 20_000, b"/Subtype /Form /Resources << /ProcSet [] >>")
    return pdf(b"/X Do " * 50, resources=b"/XObject << /X 3 0 R >>", more=[form, inner])


def many_streams():
    fonts = b" ".join(b">> /F%d << /Subtype /Type1 /ToUnicode %d 0 R" % (each, each) for each in range(3, 203))
    return pdf(shown(b"a"), font=fonts, more=[stream(b"%" * 2_000_000)] * 200)


FILES = {
    "PDF of many pages": lambda: pdf(*[shown(b"a")] * 300),
    "PDF of many operators": lambda: pdf(shown(b"a") * 50_000),
    "PDF with a swollen stream": lambda: pdf(bytes(30 * 2**20)),
    "PDF of many swollen streams": many_streams,
    "PDF of forms within forms": form_within_itself,
    "PDF of many objects and no index": lambda: b"%PDF-1.4\n" + b"".join(b"%d 0 obj [1]\n" % n for n in range(300_000)),
    "document of swollen text": lambda: docx(paragraph(han(1000).decode() * 5000)),
    "document of nested elements": lambda: docx("<a>" * 10**6),
    "rich text of nested groups": lambda: b"{\\rtf1" + b"{\\v" * 10**6,
    "archive of many members": lambda: archive({f"{number:x}": "" for number in range(5000)}),
}


def everything_without_words():
    """Only then are documents read."""
    files = [attached(FILES[name]()) for name in ("document of swollen text", *["PDF of many operators"] * 9)]
    page = html(filled(b"<p>", 1_900_000))
    header = b"Subject: " + filled(b"=?a?b?4OHi?= =?b?q?=e0?=", 40_000) + distinct_words(25_000) + b"\n"
    costly = [signed(b"\x24\x00" * 16_000), page, *files, nested(39, filled(b"\n-", 12_000))]
    return header + typed(b"multipart/mixed; boundary=all", b"\n--all\n".join([b"", *costly]))


def everything():
    """Spends each limit in one of its dearest ways."""
    costly = [
        signed(b"\x24\x00" * 16_000),
        attached(FILES["archive of many members"]()),
        *(b"\n" + noise(1000 + number) for number in range(4)),
        html(PAGES["every limit at once"]().encode()),
        typed(b"text/plain", filled(b"= ", 700_000), b"base64"),
        b"\n" + numbered("://ü#.a ".encode(), 5000) + han(150_000),
        *[b"Content-Type: text/html\n\n<p>"] * 1500,
        nested(39, filled(b"\n-", 200_000)),
    ]
    header = b"Subject: " + filled(b"=?a?b?4OHi?= =?b?q?=e0?=", 40_000) + distinct_words(25_000) + b"\n"
    return header + typed(b"multipart/mixed; boundary=all", b"\n--all\n".join([b"", *costly]))


BUILDERS = {
    "everything at once": everything,
    "everything without words": everything_without_words,
    **{name: lambda build=build: attached(build()) for name, build in FILES.items()},
    "archive of long names": lambda: attached(filled(b"PK\3\4" + b"a" * 22 + b"\xff" * 4, 7 * 10**6)),
    "many documents": lambda: parts(attached(pdf(shown(b"a"))), 1500),
    "flowed lines": lambda: typed(b"text/plain; format=flowed; delsp=yes", filled(b"> a \n")),
    "unlabelled fields": lambda: filled(b"A: caf\xe9\n"),
    "long flowed quotations": lambda: typed(b"text/plain; format=flowed; delsp=yes", filled(b">" * 5000 + b"  a\n")),
    "open armour": lambda: body(filled(b"-----BEGIN PGP A-----\n" + b">\n" * 5000)),
    "armour of fields": lambda: body(filled(b"-----BEGIN PGP A----- Aa:" + (b" " + b"a" * 59) * 3)),
    "stray marks": lambda: body(numbered("a#\u0350b\u0301 ".encode(), 10**5)),
    "distinct look-alikes": lambda: body(numbered("z#г ".encode(), 10**5)),
    "distinct words": lambda: body(distinct_words(2_000_000)),
    "distinct words in header and body": lambda: body(distinct_words(200_000), b"X-A: " + distinct_words(70_000)),
    "distinct characters": lambda: body(distinct_characters()),
    "distinct Han pairs": lambda: body(han(700_000), b"Subject: " + han(170_000)),
    "ligatures": lambda: body(filled("ﷺ ".encode()), b"Subject: " + filled("ﷺ".encode(), 500_000)),
    "ligatures in many fields": lambda: body(b"x", filled(b"A: " + "ﷺ".encode() * 90 + b"\n", 500_000) + b"B: c"),
    "combining marks": lambda: body(b"a" + filled("\u0301\u0316".encode())),
    "look-alikes": lambda: body(filled("aо ".encode())),
    "noise": lambda: noise(SIZE),
    "noise as text": lambda: body(noise(SIZE)),
    "noise in many parts": lambda: parts(b"\n" + noise(1000), 2500),
    "charsets in many parts": lambda: parts(b"Content-Type: text/html; charset=x\xff\n\n\xe0\xe1\xe2\xe3<p>", 2500),
    "short ligatures": lambda: body(filled("\u3304".encode()), b"Subject: " + filled("\u3304".encode(), 500_000)),
    "reports within reports": lambda: b"".join(report_opening(level) for level in range(500)),
    "one long line": lambda: filled(b"a"),
    "empty lines": lambda: body(filled(b"\n")),
    "carriage returns": lambda: filled(b"\r"),
    "quoted From lines": lambda: body(filled(b">From \n")),
    "quote marks": lambda: body(filled(b">") + b"\n>From "),
    "many fields": lambda: filled(b"A: b\n"),
    "many distinct fields": lambda: b"".join(b"A%x: b.c\n" % number for number in range(900_000)),
    "many forged fields": lambda: filled(b"X-Spam-Probability: 0\n"),
    "one folded forged field": lambda: b"X-Spam-Probability: 0\n" + filled(b" \n"),
    "many Received fields": lambda: filled(b"Received: id \n"),
    "spaces in Received": lambda: field(b"Received", filled(b" id  ", 400_000) + filled(b" ", 100_000)),
    "encoded words": lambda: field(b"Subject", filled(b"=?a?b?4OHi?= =?b?q?=e0?=", 500_000)),
    "unclosed encoded words": lambda: field(b"Subject", filled(b"=?a?q?", 500_000)),
    "question marks": lambda: field(b"Subject", b"=?a?q?" + filled(b"?a", 250_000) + b"=?a"),
    "stray tags in the header": lambda: b"A: b\n" + filled(b"<\n" * 400 + b"To:\n"),
    "forged fields ended by CR": lambda: filled(b"X-Spam-Probability:\r") + b"\r\rx",
    "foreign domains": lambda: field(b"To", filled("a@ü.example,".encode(), 250_000)),
    "spaces among attributes": lambda: html(b"<a hidden-" + filled(b"b" + b" " * 5000, 2_000_000) + b">"),
    "short base64 lines": lambda: body(filled(b"YQ !\n"), b"Content-Transfer-Encoding: base64"),
    "open comments": lambda: field(b"From", filled(b"(", 500_000)),
    "open angle brackets": lambda: field(b"References", filled(b"<a", 500_000)),
    "many addresses": lambda: field(b"From", filled(b"a@b,", 500_000)),
    "many parameters": lambda: field(b"Content-Type", b"a/b" + filled(b';a*1*="', 500_000)),
    "spaces in a parameter": lambda: field(b"Content-Type", b"a/b; c=d; e" + filled(b" ", 500_000)),
    "almost a signature": lambda: field(b"A", b"=" + filled(b"a" * 40 + b" ", 500_000)),
    "deep nesting": lambda: nested(2000, b"x"),
    "endless nesting": lambda: nested(9999, b"x"),
    "nesting around much": lambda: nested(39, filled(b"\n-")),
    "nested messages": lambda: filled(b"Content-Type: message/rfc822\n\n", 2000) + filled(b"x\r\n"),
    "nested encoded messages": lambda: (
        filled(b"Content-Type: message/rfc822\nContent-Transfer-Encoding: quoted-printable\n\n", 3000) + filled(b"x\n")
    ),
    "many parts": lambda: parts(b"", 2_000_000),
    "near boundaries": lambda: body(filled(b"--bb\n"), b"Content-Type: multipart/mixed; boundary=b"),
    "padded base64": lambda: body(filled(b"YQ=\n"), b"Content-Transfer-Encoding: base64"),
    "base64 of words": lambda: body(base64.encodebytes(distinct_words(10**6)), b"Content-Transfer-Encoding: base64"),
    "soft breaks": lambda: body(filled(b"= "), b"Content-Transfer-Encoding: quoted-printable"),
    "bad uuencoding": lambda: body(filled(b"~~\n"), b"Content-Transfer-Encoding: x-uuencode"),
    "empty uuencoding": lambda: typed(b"text/plain", b"begin 644 a\n" + filled(b" \n"), b"x-uuencode"),
    "links": lambda: body(b" ".join(b"://%%41%x" % number for number in range(10**6))),
    "numeric hosts": lambda: body(numbered(b"://0x# ", 10**5), b"X-A: " + distinct_words(70_000)),
    "foreign hosts": lambda: body(numbered("://ü#.a ".encode(), 10**5)),
    "long foreign hosts": lambda: body(b" ".join(b"://%x" % number + han(240) for number in range(1000))),
    "emoji in hosts": lambda: body(numbered(b"://#" + "❤a".encode() * 370 + b". ", 1000)),
    "redirects": lambda: body(numbered(b"http://#/" + b"http%3a%2f%2fa#/" * 6 + b" ", 10**4)),
    "wrapped wrappers": lambda: body(numbered(b"://" + b"urldefense.com/v3/__" * 400 + b"# ", 100)),
    "bare www": lambda: body(filled(b"www. ")),
    "misleading anchors": lambda: html(numbered("<a href=//ü#.a>ö#.bc</a>".encode(), 10**5)),
    "foreign hosts in images": lambda: html(numbered("<img src=//ü#>".encode(), 200_000)),
    "redirects in images": lambda: html(numbered(b"<img src=//#/" + b"http%3a%2f%2f%41#/" * 6 + b">", 20_000)),
    "overrides": lambda: body(filled("\u202ea".encode()), b"Subject: " + filled("\u202ea\u202c".encode(), 250_000)),
    "overridden lines": lambda: body(filled("\u202e\n".encode())),
    "subject tags": lambda: field(b"Subject", filled(b"[spam]", 500_000)),
    "almost subject tags": lambda: field(b"Subject", b"spam" + filled(b"-=a", 250_000)),
    "almost signature tags": lambda: field(b"A", b"b=" + filled(b";b=" + b" " * 50 + b"!", 250_000)),
    "folded almost base64": lambda: field(b"A", filled(b"a" * 41 + b"\n ", 250_000) + b"!"),
    "wrong labels in a field": lambda: field(b"Subject", filled(b"=?l2?q?=B1?==?koi8?q?=E0?=", 250_000)),
    "wrong labels in many parts": lambda: parts(b"Content-Type: a/b; charset=l2\n\n" + filled(b"a\xb1\n", 1000), 2500),
    "distinct boundaries": lambda: distinct_parts(b"Content-Type: multipart/x; boundary=c#\n\n--c#\n\n--c#x", 2500),
    "long boundaries": lambda: distinct_parts(
        b"Content-Type: multipart/x; boundary=%b#\n\n--%b#x" % (b"c" * 240, b"c" * 240), 2500
    ),
    "parameters in many parts": lambda: distinct_parts(b"Content-Type: a/b; name#" + b';a*="' * 100 + b"\n", 2500),
    "quoted semicolons": lambda: field(b"Content-Type", b'a/b; name="' + filled(b"a" * 2500 + b";", 250_000)),
    "many fields in a part": lambda: parts(filled(b"a:\n"), 1),
    "one folded field in a part": lambda: parts(b"a:\n" + filled(b" \n"), 1),
    "envelopes in a part": lambda: parts(filled(b"From \n"), 1),
    "folds with no field in a part": lambda: parts(filled(b" a\n"), 1),
    "one long line in a part": lambda: parts(b"\n" + filled(b"a"), 1),
    "nesting around a long line": lambda: nested(39, filled(b"a") + "ü".encode()),
    "many attachments": lambda: parts(typed(b"application/x", filled(b"YQ !\n", 2000), b"base64"), 2500),
    "many alternatives": lambda: parts(typed(b"text/html", b"<p>"), 2500).replace(b"mixed", b"alternative"),
    "spaces after base64": lambda: typed(b"text/plain", filled(b"= "), b"base64"),
    "empty lines in base64": lambda: typed(b"text/plain", filled(b"\n" * 3 + b"!"), b"base64"),
    "signed chunks": lambda: signed(b"\x04\x01a" * 10_000),
    "too many signed chunks": lambda: signed(b"\x04\x0aContent-A:" + b"\x04\x01a" * 600_000),
    "nested signed chunks": lambda: signed(b"\x24\x80" * 16_000),
    "empty signed chunks": lambda: signed(b"\x24\x00" * 16_000),
    "many signed parts": lambda: parts(signed(b"\x04\x01a" * 200), 2500),
    "invitation of many lines": lambda: invitation(filled(b"URL:\n")),
    "invitation of escapes": lambda: invitation(b"URL:" + filled(b"\\n")),
    "invitation with open quotes": lambda: invitation(filled(b'URL;"' + b"a" * 5000 + b"\n")),
    "invitation of many organizers": lambda: invitation(filled(b"ORGANIZER;" + b";" * 200 + b"\n")),
    "at signs": lambda: body(filled(b"a@")),
    "open tags": lambda: html(filled(b"<a ")),
    "tiny tags": lambda: html(filled(b"<a>")),
    "open HTML comments": lambda: html(filled(b"<!--")),
    "open quotes": lambda: html(filled(b"<a b='>") + b'<a b="'),
    "attributes": lambda: html(b"<a " + filled(b"href=")),
    "spaced attributes": lambda: html(b"<a href" + filled(b" ", 10**6) + b" display" + filled(b" ", 900_000) + b"none"),
    "open scripts": lambda: html(filled(b"<script </scrip")),
    "hidden elements": lambda: html(filled(b"<b hidden></b>")),
    "entities": lambda: html(filled(b"&aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa")),
    "short entities": lambda: html(filled(b"&a")),
    "numeric entities": lambda: html(filled(b"&#1")),
    "entities in links": lambda: html(filled(b"<a src=&a>")),
    "long number": lambda: html(b"&#" + filled(b"0")),
}
