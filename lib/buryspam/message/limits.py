"""How much of one message is analysed. What lies past a limit is still delivered."""

MESSAGE_BYTES = 10 * 2**20
HEADER_BYTES = 256 * 2**10  # All parts' headers together.
MARKUP_BYTES = 2 * 2**20  # All text parts together, before decoding and with their tags.
TEXT_BYTES = 512 * 2**10  # All text that a reader would show, as UTF-8.
ENCLOSED_BYTES = 2 * 2**20  # All enclosed messages together that must be decoded before they can be opened.
SIGNED_BYTES = 32 * 2**10  # That asn1crypto parses, at microseconds for each tiny element. Any more are searched.
LINES = 300_000  # In multiparts and enclosed messages. A line counts again at each level of nesting.
LINES_AT_ONCE = 170_000  # In one of them. The largest message has fewer lines of base64.
PARTS = 2_000
NESTING = 40
GUESSED_CHARSETS = 100
ENCODED_WORDS = 2_000
FILES = 10  # Documents and archives that are opened.
FILE_CHARACTERS = 60_000  # Of text, in all of them together.
FILE_SECONDS = 0.5  # Of processor time, for all of them together.
LISTING_SECONDS = 0.1  # The same, where only the names in archives are wanted.
HTML_SECONDS = 0.6  # The same, for all the pages that are read in confinement.
CONFINED_MEMORY = 64 * 2**20  # For one file or page.
PDF_PAGES = 5  # In one file, as are the next two.
MEMBERS = 100
EXPANDED_BYTES = 2 * 2**20  # The XML of an office document, or one stream of a PDF file.
_LINE_BYTES = 80
_BLOCK = 2**14


class Budget:
    """What one message has left under each limit, and the names of the limits that it has passed."""

    def __init__(self) -> None:
        self.left = {
            "size": MESSAGE_BYTES,
            "header": HEADER_BYTES,
            "markup": MARKUP_BYTES,
            "text": TEXT_BYTES,
            "enclosed": ENCLOSED_BYTES,
            "signed": SIGNED_BYTES,
            "lines": LINES,
            "parts": PARTS,
            "files": FILES,
            "charsets": GUESSED_CHARSETS,
            "encoded-words": ENCODED_WORDS,
        }
        self.passed: set[str] = set()

    def grant(self, limit: str, wanted: int = 1) -> int:
        granted = min(wanted, self.left[limit])
        self.left[limit] -= granted
        if granted < wanted:
            self.passed.add(limit)
        return granted

    def grant_lines(self, text: str) -> int:
        """How many of its characters may be parsed. Long lines count as several."""
        total = 0
        for start in range(0, len(text), _BLOCK):
            block = text[start : start + _BLOCK]
            lines = max(block.replace("\r", "\n").count("\n"), len(block) // _LINE_BYTES)
            total += lines
            if total > LINES_AT_ONCE or self.grant("lines", lines) < lines:
                self.passed.add("lines")
                return start
        return len(text)

    def cut(self, limit: str, data: bytes) -> bytes:
        return data[: self.grant(limit, len(data))]

    def cut_text(self, text: str) -> str:
        data = text.encode(errors="replace")
        kept = self.cut("text", data)
        return text if len(kept) == len(data) else kept.decode(errors="ignore")
