"""How much of one message is analysed. What lies past a limit is still delivered."""

from time import monotonic

MESSAGE_BYTES = 10 * 2**20
# For all of one message, by the name that its status gives when it has passed one.
_LIMITS = {
    "size": MESSAGE_BYTES,
    "header": 256 * 2**10,  # Bytes, in the headers of all its parts.
    "markup": 2 * 2**20,  # Bytes of text parts, before decoding and with their tags.
    "text": 512 * 2**10,  # Bytes of UTF-8 that a reader would show.
    "enclosed": 2 * 2**20,  # Bytes of enclosed messages that must be decoded before they can be opened.
    "signed": 32 * 2**10,  # Bytes for asn1crypto, which takes microseconds over each element. Any more are searched.
    "lines": 300_000,  # In multiparts and enclosed messages. A line counts again at each level of nesting.
    "parts": 2_000,
    "files": 10,  # Documents and archives that are opened.
    "charsets": 100,  # Those that are guessed.
    "encoded-words": 2_000,
}
_SECONDS = {"files": 0.5, "html": 0.6}  # Of processor time, for all that is read in confinement.
_FILE_CHARACTERS = 60_000  # Of text, in all documents together.
_LINES_AT_ONCE = 170_000  # In one multipart or enclosed message. The largest message has fewer lines of base64.
NESTING = 40
CONFINED_MEMORY = 64 * 2**20  # For one file or page.
PDF_PAGES = 5  # In one file, as are the next two.
MEMBERS = 100
EXPANDED_BYTES = 2 * 2**20  # The XML of an office document, or one stream of a PDF file.
_LINE_BYTES = 80
_BLOCK = 2**14


class Budget:
    """What one message has left under each limit, and the names of the limits that it has passed."""

    def __init__(self) -> None:
        self.left = dict(_LIMITS)
        self.seconds_left = dict(_SECONDS)
        self.file_characters_left = _FILE_CHARACTERS
        self.started = monotonic()
        self.passed: set[str] = set()

    def grant(self, limit: str, wanted: int = 1) -> int:
        granted = min(wanted, self.left[limit])
        self.left[limit] -= granted
        if granted < wanted:
            self.passed.add(limit)
        return granted

    def cut_lines(self, data: bytes) -> bytes:
        """As much as may be parsed line by line. Long lines count as several."""
        total = 0
        for start in range(0, len(data), _BLOCK):
            block = data[start : start + _BLOCK]
            lines = max(block.replace(b"\r", b"\n").count(b"\n"), len(block) // _LINE_BYTES)
            total += lines
            if total > _LINES_AT_ONCE or self.grant("lines", lines) < lines:
                self.passed.add("lines")
                return data[:start]
        return data

    def cut(self, limit: str, data: bytes) -> bytes:
        return data[: self.grant(limit, len(data))]

    def cut_text(self, text: str) -> str:
        data = text.encode(errors="replace")
        kept = self.cut("text", data)
        return text if len(kept) == len(data) else kept.decode(errors="ignore")
