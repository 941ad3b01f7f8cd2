"""Opens a file whatever it is compressed with. The content tells: Dovecot gives its compressed messages no suffix."""

import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedIOBase, BufferedReader, BytesIO, FileIO

from ..message.limits import MESSAGE_BYTES

DBOX_ADVICE = (
    "it is in Dovecot's sdbox or mdbox format. Run buryspam --setup --agent dovecot to learn it through Dovecot."
)
_DOVECOT_LZ4 = b"Dovecot-LZ4\x0d\x2a\x9b\xc5"
_LARGEST_LZ4_CHUNK = 2**24  # Dovecot writes 64 KiB. A damaged length must not ask for gigabytes.
_DBOX_HEADER = re.compile(rb"2 M[0-9a-f]+ C[0-9a-f]+\n")


@contextmanager
def decompressed(file: "BufferedReader[FileIO]") -> Iterator[BufferedIOBase]:
    """The file itself, if it is plain. Raises OSError for damage, and for what only Dovecot can open."""
    stream, faults = _decompressor(file)
    faults += (EOFError,)
    try:
        yield stream
    except faults as error:
        raise OSError(f"its compressed data is damaged ({error})") from error


def _decompressor(file: "BufferedReader[FileIO]") -> tuple[BufferedIOBase, tuple[type[Exception], ...]]:
    """The stream, and what it raises on damage."""
    magic = file.peek(32)[:32]
    if magic.startswith(b"\x1f\x8b"):
        import gzip

        return gzip.GzipFile(fileobj=file), (zlib.error,)
    if magic.startswith(b"BZh") and magic[4:6] == b"1A":
        import bz2

        return bz2.BZ2File(file), ()
    if magic.startswith(b"\xfd7zXZ\0"):
        import lzma

        return lzma.LZMAFile(file), (lzma.LZMAError,)
    if magic.startswith(b"\x28\xb5\x2f\xfd"):
        from ..zstandard import zstd

        return zstd.ZstdFile(file), (zstd.ZstdError,)
    if magic.startswith(b"\x04\x22\x4d\x18"):
        import lz4.frame

        return lz4.frame.LZ4FrameFile(file), (RuntimeError,)
    if magic.startswith(_DOVECOT_LZ4):
        return _dovecot_lz4(file), ()
    if magic.startswith(b"CRYPTED\x03\x07"):
        raise OSError("Dovecot has encrypted it")
    if _DBOX_HEADER.match(magic):
        raise OSError(DBOX_ADVICE)
    return file, ()


def _dovecot_lz4(file: "BufferedReader[FileIO]") -> BytesIO:
    """A little more of one message than is analysed. After the magic and a size come blocks, each after its length."""
    from lz4.block import LZ4BlockError, decompress

    def length() -> int:
        if len(digits := file.read(4)) < 4 or not 0 < int.from_bytes(digits) <= _LARGEST_LZ4_CHUNK:
            raise OSError("its compressed data is damaged (a block has an impossible length)")
        return int.from_bytes(digits)

    file.read(len(_DOVECOT_LZ4))
    chunk_size, plain = length(), bytearray()
    while len(plain) <= MESSAGE_BYTES and file.peek(1):
        try:
            plain += decompress(file.read(length()), uncompressed_size=chunk_size)
        except LZ4BlockError as error:
            raise OSError(f"its compressed data is damaged ({error})") from error
    return BytesIO(plain)
