"""The text and the links on the first pages of a PDF file."""

from collections.abc import Iterator
from contextlib import suppress
from io import BytesIO
from typing import Any

from pypdf import PageObject, PdfReader, apply_configuration
from pypdf.errors import LimitReachedError

from ..kinds import LINK, PAST_LIMIT, TEXT, Finding
from ..limits import EXPANDED_BYTES, PDF_PAGES

_STREAM_LIMITS = [f"{name}_maximum_output_length" for name in ("array_based_stream", "lzw", "run_length", "zlib")]


def read_pdf(data: bytes) -> Iterator[Finding]:
    """pypdf opens an encrypted file if, like a viewer, it needs no password."""
    # With no jbig2dec, no file can make pypdf start another program.
    with apply_configuration(None, jbig2dec_binary=None, **dict.fromkeys(_STREAM_LIMITS, EXPANDED_BYTES)):
        document = PdfReader(BytesIO(_with_ending(data)))
        pages = document.pages
        yield LINK, _string_at(document.root_object, "/OpenAction", "/URI")
        if len(pages) > PDF_PAGES:
            yield PAST_LIMIT
        for page in pages[:PDF_PAGES]:
            yield from _annotations(page)
            yield from _text(page)


def _with_ending(data: bytes) -> bytes:
    """Viewers open a file whose index is cut off. Given a wrong one, pypdf too finds the objects by itself."""
    if b"startxref" in data[-2048:] and b"%%EOF" in data[-2048:]:
        return data
    return data + b"\ntrailer\n<< /Size 1000 >>\nstartxref\n0\n%%EOF\n"


def _annotations(page: PageObject) -> Iterator[Finding]:
    """Links, text boxes and the fields of a form lie over the page."""
    for annotation in page.annotations or ():
        yield LINK, _string_at(annotation, "/A", "/URI")
        if _string_at(annotation, "/Subtype") == "/FreeText":
            yield TEXT, _string_at(annotation, "/Contents")
        elif _string_at(annotation, "/FT") == "/Tx":
            yield TEXT, _string_at(annotation, "/V")


def _string_at(value: Any, *keys: str) -> str:
    with suppress(Exception):  # It is not there, or it is damaged, and then pypdf may raise anything.
        for key in keys:
            value = value.get_object()[key]
        return value.decode("latin-1") if isinstance(value, bytes) else str(value)
    return ""


def _text(page: PageObject) -> Iterator[Finding]:
    with suppress(Exception):  # A damaged page costs only itself.
        try:
            yield TEXT, str(page.extract_text())
        except (LimitReachedError, MemoryError):
            yield PAST_LIMIT
