"""What opaque signed S/MIME holds (RFC 8551 3.5.2). The signature is not checked."""

import re

_MOST_PARSED = 32 * 2**10  # For one message. Tiny elements cost asn1crypto microseconds each.
_CHUNK_HEADING = rb"(?s)\x04(?:\x83...|\x82..|\x81.|[\0-\x7f])"


class SignedReader:
    def __init__(self) -> None:
        self._bytes_left = _MOST_PARSED

    def content(self, data: bytes) -> bytes:
        if len(data) > self._bytes_left:
            return _salvaged(data)
        self._bytes_left -= len(data)
        from asn1crypto.cms import ContentInfo

        try:
            content = ContentInfo.load(data)["content"]["encap_content_info"]["content"].native
        except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
            return _salvaged(data)
        return content if isinstance(content, bytes) and not _is_document(content) else b""


def _salvaged(data: bytes) -> bytes:
    """Of data that is damaged, cut short or too long: whatever follows the first MIME field."""
    field = re.search(rb"(?i)content-[a-z-]+:|mime-version:", data[:4096])
    return re.sub(_CHUNK_HEADING, b"", data[field.start() :], count=len(data) // 64) if field else b""


def _is_document(content: bytes) -> bool:
    """A file may be signed by itself, as `contract.pdf.p7m` is."""
    return content.startswith(b"%PDF") or b"\0" in content[:32]
