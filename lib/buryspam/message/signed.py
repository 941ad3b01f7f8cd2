"""What opaque signed S/MIME holds (RFC 8551 3.5.2). The signature is not checked."""

import re

from asn1crypto.cms import ContentInfo

_MOST_CHUNKS = 10_000  # asn1crypto joins them in quadratic time.


def signed_content(data: bytes) -> bytes:
    """Of data that is damaged or was cut at a limit, whatever follows the first MIME field."""
    try:
        if _is_cheap(data):
            content = ContentInfo.load(data)["content"]["encap_content_info"]["content"].native
            return content if isinstance(content, bytes) and not _is_document(content) else b""
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        pass
    field = re.search(rb"(?i)content-[a-z-]+:|mime-version:", data[:1024])
    return data[field.start() :] if field else b""


def _is_document(content: bytes) -> bool:
    """A file may be signed by itself, as `contract.pdf.p7m` is."""
    return content.startswith(b"%PDF") or b"\0" in content[:32]


def _is_cheap(data: bytes) -> bool:
    return data.count(b"\x04") <= _MOST_CHUNKS
