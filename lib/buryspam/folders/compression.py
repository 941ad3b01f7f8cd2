"""Opens a file whatever it is compressed with. The content tells: Dovecot gives its compressed messages no suffix."""

import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedIOBase, BufferedReader, FileIO, RawIOBase
from typing import TYPE_CHECKING

from .dbox import ADVICE

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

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
        import lz4.block

        return BufferedReader(_DovecotLz4(file)), (lz4.block.LZ4BlockError,)
    if magic.startswith(b"CRYPTED\x03\x07"):
        raise OSError("Dovecot has encrypted it")
    if _DBOX_HEADER.match(magic):
        raise OSError(ADVICE)
    return file, ()


class _DovecotLz4(RawIOBase):
    """After the magic comes the size of the largest chunk, and then raw blocks, each after its length."""

    def __init__(self, file: "BufferedReader[FileIO]") -> None:
        self._file = file
        self._chunk_size = 0
        self._unread = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: "WriteableBuffer") -> int:
        from lz4.block import decompress

        if not self._chunk_size:
            self._exactly(len(_DOVECOT_LZ4))
            self._chunk_size = self._length()
        while not self._unread and self._file.peek(1):
            self._unread = memoryview(decompress(self._exactly(self._length()), uncompressed_size=self._chunk_size))
        target = memoryview(buffer)
        size = min(len(target), len(self._unread))
        target[:size], self._unread = self._unread[:size], self._unread[size:]
        return size

    def _length(self) -> int:
        if not 0 < (length := int.from_bytes(self._exactly(4))) <= _LARGEST_LZ4_CHUNK:
            raise EOFError("a block has an impossible length")
        return length

    def _exactly(self, size: int) -> bytes:
        if len(data := self._file.read(size)) < size:
            raise EOFError("it ends inside a block")
        return data
