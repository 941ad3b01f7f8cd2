"""HTML and CSS built to be slow to read: some that must be confined, and some just small enough not to be."""

import random

SIZE = 2 * 2**20
TAGS = 10_000
CSS = 128_000
SCREENS = "@media(max-width:600px){i{color:red}}@media(prefers-color-scheme:dark){i{color:tan}}"


def filled(piece, size=SIZE):
    return piece * (size // len(piece))


def numbered(piece, count):
    return "".join(piece.replace("#", f"{number:x}") for number in range(count))


def sheet(rules, body="<i>x</i>" * 2_000):
    return f"<style>{rules}</style>{body}"


def han(count):
    return "".join(map(chr, random.Random(0).choices(range(0x4E00, 0x9FFF), k=count)))


PAGES = {
    "60,000 nested blocks": lambda: "<div>" * 60_000,
    "nested blocks": lambda: "<div>x" * 9_900,
    "stray end tags": lambda: "<span>" * 4_900 + "</x>" * 4_900,
    "nested list items": lambda: "<span>" * 4_900 + "<li></li>" * 2_400,
    "nested drawings": lambda: "<svg>" + "<g>" * 4_900 + "</x>" * 4_900,
    "nested tables with anchors": lambda: "<table><td><a href=x>" * 2_000 + filled("word ", 10**6),
    "nested templates": lambda: "<template shadowrootmode=open>x" * 9_900,
    "misnested formatting": lambda: "<b>" + "<div>" * 4_900 + "</b>" * 4_900,
    "formatting left open": lambda: "<p>" + numbered("<b a=#>", 1_500) + "<p>x" * 3_000,
    "a little formatting left open": lambda: "<p>" + "<b><i><u><s><tt><em>" * 3 + "<p>x" * 9_900,
    "styled formatting left open": lambda: sheet(SCREENS, "<p><i hidden>" + "<b><u><s><tt><em>" * 3 + "<p>x" * 9_900),
    "long formatting left open": lambda: f"<p><b style='{filled('a', 10**6)}'>" + "<p>x" * 9_000,
    "long link left open": lambda: f"<p><a href='//{filled('a.', 3_000)}'>" + "<p>x" * 9_900,
    "formatting behind quotes": lambda: "<p>" + numbered('<b a=# c="</b>">', 1_000) + "<p>x" * 3_000,
    "formatting closed in comments": lambda: "<p>" + numbered("<b a=#><!--</b>-->", 1_000) + "<p>x" * 3_000,
    "formatting closed out of scope": lambda: "<p>" + numbered("<b a=#><table></b></table>", 700) + "<p>x" * 3_000,
    "formatting that seems closed": lambda: "<p>" + numbered("<b a=#><i></b>", 700) + "<p>x" * 3_000,
    "distinct attributes": lambda: f"<p{numbered(' a#', 300_000)}>",
    "a few distinct attributes": lambda: f"<p{numbered(' #', 7_500)}>",
    "attributes behind quotes": lambda: "<p" + numbered(' a#="><i "', 4_000) + ">",
    "many elements with attributes": lambda: f"<p{numbered(' a#', 490)}>" * 100,
    "attributes that are not counted": lambda: f"<p{numbered(' #', 300)}>" * 135,
    "empty elements inside a word": lambda: "a" + numbered("<i style=top:0#></i>", TAGS // 2) + "b",
    "attributes added to the body": lambda: numbered("<body a# b# c# d# e#>", 9_000),
    "distinct tags": lambda: numbered("<x#></x#>", TAGS // 2),
    "one long tag": lambda: f"<{filled('a', 2 * 10**6)}>",
    "text that is joined": lambda: (filled("a", 200) + "</x>") * 9_900,
    "text pushed out of a table": lambda: "<table>" + (filled("a", 200) + "<tr>") * 9_900,
    "chosen options": lambda: "<select><button><selectedcontent></button>" + "<option selected>x" * 9_900,
    "long base": lambda: f"<base href='//{filled('a.', 10**5)}'>" + numbered("<img src=#>", TAGS),
    "anchors": lambda: numbered("<a href=//a#.example>b#.example</a>", TAGS // 2),
    "anchors past the limit": lambda: numbered("<a href=//&amp;#.example>&amp;#.example</a>", 45_000),
    "split words past the limit": lambda: filled("a<b c>d</b>e "),
    "distinct styles": lambda: numbered("<p style=font:#1px/0\\ a>x", 9_000),
    "distinct escaped styles": lambda: numbered("<p style=\\top:#>x", 9_900),
    "distinct colours": lambda: numbered("<p style=color:hsl(0#,1%,2%)>x", 6_000),
    "nested styles": lambda: "<div style=font-size:99.9%;margin:1em;transform:scale(1);overflow:auto>x" * 9_900,
    "sums": lambda: numbered(f"<p style='margin:calc(((({'1 + ' * 200}0#))))'>x", 150),
    "nested sums": lambda: f"<div style='font-size:99.9%;margin:calc({'1*' * 450}1em);overflow:auto'>x" * 2_000,
    "nested transforms": lambda: f"<div style='font-size:99.9%;transform:scale({'1 ' * 450})'>x" * 2_000,
    "empty declarations": lambda: f"<p style='\\{filled(';', CSS)}'>x",
    "declarations like rules": lambda: f"<p style='\\;{filled('a:b{};', CSS)}'>x",
    "declarations without end": lambda: f"<p style='\\;{filled('a:{}', CSS)}'>x",
    "open brackets in a style": lambda: f"<p style='top:{filled('(', CSS)}'>x",
    "brackets in shorthands": lambda: numbered(f"<p style='margin:#{'(' * 900}'>", 130),
    "variables that multiply": lambda: sheet("*{--a:var(--a)var(--a);color:var(--a);zoom:.999}", "<div>x" * 9_000),
    "many variables": lambda: sheet(f"*{{{numbered('--#:0;', 12_000)}}}", "<div>x" * 9_000),
    "variables in everything": lambda: sheet("*{--a:0;all:var(--a)}", "<div>x" * 9_000),
    "many rules": lambda: sheet(numbered(".a#{top:0}", 150_000)),
    "many rules that match": lambda: sheet(filled("*{top:0}", 10**6)),
    "many empty rules": lambda: sheet(filled("a{}", 200_000)),
    "many escaped rules": lambda: sheet("\\a" + filled("a{}", CSS)),
    "many sheets": lambda: numbered("<style>\\#{}</style>", TAGS // 2),
    "nested rules": lambda: sheet(filled("i{", CSS // 10)),
    "rules nested a little": lambda: sheet(filled("i{i{i{i{top:0}}}}", CSS // 3)),
    "many conditions": lambda: sheet(filled("@media (a),b{i{top:0}}", 10**6)),
    "long condition": lambda: sheet(f"@media {filled('a,', CSS)}{{i{{top:0}}}}"),
    "open comments in a sheet": lambda: sheet("{" + filled(" /*(['", 1_500_000)),
    "statements in a sheet": lambda: sheet(filled("@a(", 1_500_000) + "){}"),
    "selectors that backtrack": lambda: sheet("p " + "div " * 40 + "{top:0}", "<div>" * 5_000),
    "selectors in a function": lambda: sheet(":is(p " + "div " * 40 + "){top:0}", "<div>" * 5_000),
    "selectors in a function, few elements": lambda: sheet(":is(p" + " *" * 20 + "){top:0}", "<div>" * 36),
    "sibling selectors": lambda: sheet(filled("i~i~i~i{top:0}", 50_000)),
    "selectors that count": lambda: sheet(numbered(":nth-last-of-type(9#){top:0}", 2_000)),
    "selectors that search": lambda: sheet(":has(:has(:has(p))){top:0}", "<div>" * 3_000),
    "selectors that compare": lambda: sheet(
        numbered(f"[a*={'a' * 100}#]{{top:0}}", 500), f"<p a={filled('a', 10**6)}>"
    ),
    "selectors on copied classes": lambda: sheet(
        numbered(".b#.a{top:0}", 9_000), f"<p><b class='{filled('a ', 3_000)}'>" + "<p>x" * 9_000
    ),
    "long selector": lambda: sheet(filled("a,", 10**6) + "a{top:0}"),
    "tiny blocks": lambda: filled("<p>"),
    "tiny raw elements": lambda: filled("<xmp></xmp>"),
    "tiny attributes": lambda: numbered("<a #>", 240_000),
    "text joined past other text": lambda: "<table>" + (filled("a", 200) + "<tr a=b>") * 9_900,
    "unconfined joined text": lambda: "<table>" + filled("a", 80_000) + (filled("a", 8) + "<tr a=b>") * 1_500,
    "unconfined formatting": lambda: "<p>" + numbered("<b a=#>", 45) + "<p>x" * 3_400,
    "unconfined attributes of formatting": lambda: f"<p><b{numbered(' #', 99)}>" * 3 + "<p>x" * 1_850,
    "unconfined nesting": lambda: sheet(numbered("p>*>* div,", 50) + "a{top:0}", "<div>" * 6_000),
    "unconfined colours": lambda: f"<p style='{numbered('color:hsl(#);', 28_000)}'>x",
    "unconfined rules": lambda: sheet(numbered("#,", 90_000) + "a{top:0}", "x"),
    "unconfined declarations": lambda: sheet(numbered("i{top:#}", 2_500), numbered("<i style=top:#>x", 1_000)),
    "unconfined copied styles": lambda: f"<p><b style={'a;' * 10_000}>" + numbered("<p style=opacity:.9#>x", 1_500),
    "every limit at once": lambda: (
        f"<p style='\\;{filled('a:{}', CSS // 2)}'>x"
        + sheet(SCREENS, "<p>" + "<b><i><u><s><tt><em>" * 2)
        + "<p>x" * 3_000
        + numbered("<p style=\\top:#>x", 3_000)
        + "<span>" * 2_000
        + "</x>" * 1_500
        + f"<i hidden>x</i>{han(170_000)}"
    ),
}


def as_message(page):
    return lambda: b"From: a@example.org\nContent-Type: text/html; charset=utf-8\n\n" + page().encode()


def in_parts(*pages):
    parts = "".join(f"--b\nContent-Type: text/html; charset=utf-8\n\n{page}\n" for page in pages)
    return b"Content-Type: multipart/mixed; boundary=b\n\n" + parts.encode()


BUILDERS = {name: as_message(page) for name, page in PAGES.items()} | {
    "every limit, and then tiny blocks": lambda: in_parts(PAGES["every limit at once"](), filled("<p>")),
    "unconfined, and then every limit": lambda: in_parts(PAGES["unconfined formatting"](), *["<div>" * 40_000] * 9),
    "unconfined, beside a long line": lambda: in_parts(PAGES["unconfined attributes of formatting"](), "a" * 10**7),
    "nested blocks in many parts": lambda: in_parts(*["<div>" * 9_000] * 45),
    "formatting in many parts": lambda: in_parts(*["<p>" + numbered("<b a=#>", 100) + "<p>x" * 100] * 1_900),
    "sheets in many parts": lambda: in_parts(*[sheet(SCREENS, "<i hidden>x")] * 1_900),
}
