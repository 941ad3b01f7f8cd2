import io
import os
import subprocess
import sys
import zipfile

import pytest
from pypdf import PdfWriter

from attachments import LETTER, PDF, RTF, archive, docx, old_word, paragraph, pdf, shown, with_files
from buryspam.message import limits
from buryspam.message.confinement import confined
from buryspam.message.mime import parse
from hostile import FILES, everything_without_words
from support import CHECKOUT, run, tokens_of, unstamp

DOCX = docx(paragraph("lan", "tern") + paragraph("harbour"))
FIELD = '\x13 HYPERLINK "https://pills.example/" \x14'
HIDDEN = "<w:r><w:rPr><w:vanish/></w:rPr><w:t>minutes</w:t></w:r><w:r><w:delText>minutes</w:delText></w:r>"
INSTRUCTION = '<w:r><w:instrText>HYPERLINK "https://pil</w:instrText></w:r><w:instrText>ls.example/"</w:instrText>'
BOX_AND_FIELD = b"<< /Subtype /FreeText /Contents (lantern) >> << /Subtype /Widget /FT /Tx /V (harbour) >>"
OPEN_ACTION = b"/OpenAction << /S /URI /URI (https://pills.example/) >>"


def encrypted(data, password, algorithm="RC4-128"):
    writer = PdfWriter(clone_from=io.BytesIO(data))
    writer.encrypt(password, "owner", algorithm=algorithm)
    writer.write(written := io.BytesIO())
    return written.getvalue()


DOCUMENTS = {
    "pdf": PDF,
    "pdf after junk": b"junk\n" + PDF,
    "pdf without its index": PDF[: PDF.index(b"xref")] + b"trailer\n<< /Root 1 0 R >>",
    "pdf cut before its index": PDF[: PDF.index(b"xref")],
    "pdf that needs no password": encrypted(PDF, ""),
    "pdf in AES-128 that needs no password": encrypted(PDF, "", "AES-128"),
    "pdf in AES-256 that needs no password": encrypted(PDF, "", "AES-256"),
    "pdf with a damaged page": pdf(b"[ (a >> Tj", shown(b"lantern harbour")),
    "docx": DOCX,
    "docx with hidden text and a field": docx(HIDDEN + paragraph("lantern harbour") + INSTRUCTION, link=""),
    "docx with a tab": docx("<w:p><w:t>lantern</w:t><w:tab/><w:t>harbour</w:t></w:p>"),
    "docx whose XML is damaged": docx(paragraph("lantern harbour") + "<<"),
    "xlsx": archive(
        {
            "[Content_Types].xml": "",
            "xl/sharedStrings.xml": "<sst><si><t>lantern</t></si><si><t>harbour</t></si></sst>",
            "xl/worksheets/_rels/sheet1.xml.rels": '<a><b Target="https://pills.example" TargetMode="External"/></a>',
        }
    ),
    "odt": archive(
        {
            "mimetype": "",
            "content.xml": '<t:p>lan<t:span>tern</t:span><t:s/><t:a xlink:href="//pills.example">harbour',
        }
    ),
    "doc": old_word(f"lantern\r{FIELD}harbour\x15\r", "cp1252"),
    "doc in UTF-16": old_word(f"lantern\r{FIELD}harbour\x15\r", "utf-16-le"),
    "docx whose main part is renamed": DOCX.replace(b"word/document.xml", b"word/anything.xml"),
    "xlsx with its text in the sheet": archive(
        {
            "[Content_Types].xml": "",
            "xl/worksheets/sheet1.xml": "<a><is><t>lantern</t></is><v>1</v><is><t>harbour pills.example</t></is></a>",
            "xl/worksheets/_rels/sheet1.xml.rels": '<b Target="https://pills.example" TargetMode="External"/>',
        }
    ),
    "xlsx whose link is a formula": archive(
        {
            "[Content_Types].xml": "",
            "xl/worksheets/sheet1.xml": '<a><t>lantern harbour</t><f>HYPERLINK("https://pills.example","Pay")</f></a>',
        }
    ),
    "pdf with a text box and a form": pdf(b"", annotations=BOX_AND_FIELD),
    "pdf that opens a link": pdf(shown(b"lantern harbour"), link=b"", catalogue=OPEN_ACTION),
    "rtf": RTF,
    "rtf cut short": RTF[:-2],
    "text that opens with a bracket": b"<https://pills.example/> lantern harbour\n",
    "text": b"lantern harbour https://pills.example/\n",
    "text in UTF-16": "lantern harbour https://pills.example/\n".encode("utf-16"),
}


@pytest.mark.parametrize("name", DOCUMENTS)
def test_document_is_read_when_the_message_has_few_words(name):
    tokens = tokens_of(with_files(DOCUMENTS[name]))
    assert [word for word in tokens.body if word not in ("https", "pills", "example")] == [
        *("See", "the", "file", "lantern", "harbour")
    ]
    assert {mark for mark in tokens.marks if mark.startswith(("url:", "member:"))} == {"url:pills.example"}


@pytest.mark.parametrize("declared", ["application/pdf; name=a.pdf", "image/png; name=a.png", "text/plain; name=a.pdf"])
@pytest.mark.parametrize("name", ["pdf", "docx"])
def test_document_is_known_by_its_content(name, declared):
    assert "lantern" in tokens_of(with_files(DOCUMENTS[name], declared=declared)).body


def test_document_is_read_whichever_member_comes_first():
    members = {"junk": "", "[Content_Types].xml": "", "word/document.xml": paragraph("lantern")}
    assert "lantern" in tokens_of(with_files(archive(members))).body


@pytest.mark.parametrize("letter", [LETTER, "三月份的工作已经完成请查收发票" * 15])
@pytest.mark.parametrize("name", ["pdf", "docx", "doc", "rtf", "text"])
def test_document_beside_a_letter_is_not_read(name, letter):
    assert tokens_of(with_files(DOCUMENTS[name], text=letter)) == tokens_of(with_files(b"\0", text=letter))


@pytest.mark.parametrize(
    "footer",
    [
        *(
            "-- ",
            "--",
            "_" * 47,
            "-----\nTo unsubscribe, write to us.",
            "You received this message because you joined.",
        ),
        *("CONFIDENTIALITY NOTICE:", "*** Disclaimer ***", "The information contained in this e-mail is privileged."),
        "This email and any files transmitted with it are\nconfidential.",
    ],
)
def test_words_of_a_footer_are_not_the_messages_own(footer):
    assert {"lantern", "March"} <= set(tokens_of(with_files(PDF, text=f"See the file.\n{footer}\n{LETTER}")).body)
    assert "lantern" not in tokens_of(with_files(PDF, text=f"{LETTER}\n{footer}\nAnn")).body


@pytest.mark.parametrize("opening", ["Invoice\n-------", "=" * 40, "This email has your bill. It is confidential."])
def test_heading_of_a_letter_is_no_footer(opening):
    assert "lantern" not in tokens_of(with_files(PDF, text=f"{opening}\n{LETTER}")).body


@pytest.mark.parametrize(("count", "is_read"), [(70, True), (71, False)])
def test_seventy_words_are_few(count, is_read):
    assert ("lantern" in tokens_of(with_files(PDF, text="word " * count)).body) == is_read


def test_letter_with_an_invoice_loads_no_reader_of_files():
    script = "import sys; from buryspam.message.mime import parse; parse(sys.stdin.buffer.read()); print(*sys.modules)"
    raw = with_files(PDF, DOCX, text=LETTER)
    done = subprocess.run([sys.executable, "-c", script], input=raw, capture_output=True, cwd=CHECKOUT / "lib")
    assert "buryspam.message.mime" in (modules := done.stdout.decode().split())
    assert not {"pypdf", "zipfile", "buryspam.message.files"} & set(modules)


@pytest.mark.parametrize(
    ("source", "text"),
    [
        (rb"\ansicpg1251 \'c4\'e0", "Да"),
        (rb"\ansicpg936 \'b7\'a2\'c6\'b1", "发票"),
        (rb"\uc2\u21457\'b7\'a2\u31080\'c6\'b1", "发票"),
        (rb"\uc0\u-10187\u-9216 x", "𝐀x"),
        (rb"\ansicpg99999 caf\'e9}}}", "café"),
    ],
)
def test_rich_text_is_read_in_its_own_characters(source, text):
    assert parse(with_files(rb"{\rtf1" + source + b"}")).parts[1].text == text


ZIP = archive({"папка/lantern.pdf.exe": "minutes", "a/lantern.js": "minutes"})


@pytest.mark.parametrize("text", ["See the file.", LETTER])
@pytest.mark.parametrize("data", [ZIP, ZIP[:-30], ZIP.replace(b"\x14\0\0\0\x08", b"\x14\0\1\0\x08")])
def test_archive_gives_its_names_even_if_cut_short_or_encrypted(data, text):
    tokens = tokens_of(with_files(data, text=text))
    members = [mark.removeprefix("member:") for mark in tokens.marks if mark.startswith("member:")]
    assert members == ["папка", "lantern", "pdf", "exe", "a", "js"]
    assert "minutes" not in tokens.body


def archive_without_flag(name, charset):
    written = name.encode(charset)
    return archive({"X" * len(written): "", "naïve.js": ""}).replace(b"X" * len(written), written)


@pytest.mark.parametrize("length", [None, -30])
def test_names_in_an_archive_are_utf8_or_keep_their_ascii_letters(length):
    for charset, read in (("utf-8", "März.exe"), ("cp850", "M\ufffdrz.exe")):
        raw = with_files(archive_without_flag("März.exe", charset)[:length])
        assert parse(raw).parts[1].members == [read, "naïve.js"]


UNREADABLE = {
    "pdf that needs a password": encrypted(pdf(shown(b"minutes")), "secret"),
    "pdf of junk": b"%PDF-1.4\n minutes",
    "docx in bzip2": docx(paragraph("minutes"), compression=zipfile.ZIP_BZIP2),
    "docx with an entity": docx(paragraph("&a;"), prologue='<!DOCTYPE a [<!ENTITY a "minutes">]>'),
    "docx with an outside entity": docx(paragraph("&a;"), prologue=f'<!DOCTYPE a [<!ENTITY a SYSTEM "{__file__}">]>'),
    "doc that needs a password": old_word("minutes", "cp1252", flags=0x100),
    "doc cut short": old_word("minutes", "cp1252")[:520],
    "zip of junk": b"PK\3\4 minutes",
}


@pytest.mark.parametrize("name", UNREADABLE)
def test_unreadable_file_costs_only_itself(name, capfd):
    message = parse(with_files(UNREADABLE[name], PDF))
    assert (message.text.split(), message.limits) == (["See", "the", "file.", "lantern", "harbour"], [])
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("name", FILES)
def test_swollen_file_costs_only_itself_and_names_the_limit(name):
    message = parse(with_files(FILES[name](), PDF, docx(paragraph("minutes")), text="Hello"))
    assert "files" in message.limits
    assert {"Hello", "lantern", "harbour", "minutes"} <= set(message.text.split())


def test_first_pages_and_members_are_read():
    pages = [shown(b"page%d" % number) for number in range(limits.PDF_PAGES + 1)]
    message = parse(with_files(pdf(*pages), archive({f"{number}": "" for number in range(limits.MEMBERS + 1)})))
    assert message.parts[1].text.split() == [f"page{number}" for number in range(limits.PDF_PAGES)]
    assert (len(message.parts[2].members), message.limits) == (limits.MEMBERS, ["files"])


def test_message_with_a_damaged_document_is_delivered_whole_and_in_silence(words):
    raw = with_files(DOCUMENTS["pdf after junk"], UNREADABLE["pdf of junk"])
    done = run("--filter", stdin=raw)
    assert (unstamp(done.stdout)[2], done.err) == (raw, "")


def endless():
    yield "before"
    while True:
        pass


def greedy():
    yield "before"
    yield str(len(bytearray(2**30)))


@pytest.mark.parametrize("reader", [endless, greedy])
def test_confined_reader_is_stopped_and_keeps_what_it_found(reader):
    budget = limits.Budget()
    assert (confined(reader(), budget, "files"), budget.passed) == (["before"], {"files"})


def test_message_is_read_where_no_process_can_be_started(monkeypatch):
    def refuse():
        raise BlockingIOError

    monkeypatch.setattr(os, "fork", refuse)
    message = parse(with_files(PDF))
    assert (message.text.split(), message.limits) == (["See", "the", "file."], ["files"])


def test_costliest_message_without_words_reaches_its_files():
    assert "files" in parse(everything_without_words()).limits
