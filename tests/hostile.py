"""Messages built to be slow to read. The tests check their verdicts, and a benchmark their time."""

import base64
import random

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


BUILDERS = {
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
    "deep nesting": lambda: nested(3000, b"x"),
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
    "links": lambda: body(b" ".join(b"://%%41%x" % number for number in range(10**6))),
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
