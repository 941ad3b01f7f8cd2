"""How much of one message is analysed. What lies past a limit is still delivered."""

MESSAGE_BYTES = 10 * 2**20
HEADER_BYTES = 256 * 2**10  # All parts' headers together.
MARKUP_BYTES = 2 * 2**20  # All text parts together, before decoding and with their tags.
TEXT_BYTES = 512 * 2**10  # All text that a reader would show, as UTF-8.
PARTS = 2_000
NESTING = 40


class Budget:
    """What one message has left under each limit, and the names of the limits that it has passed."""

    def __init__(self) -> None:
        self.left = {
            "size": MESSAGE_BYTES,
            "header": HEADER_BYTES,
            "markup": MARKUP_BYTES,
            "text": TEXT_BYTES,
            "parts": PARTS,
        }
        self.passed: set[str] = set()

    def grant(self, limit: str, wanted: int = 1) -> int:
        granted = min(wanted, self.left[limit])
        self.left[limit] -= granted
        if granted < wanted:
            self.passed.add(limit)
        return granted

    def cut(self, limit: str, data: bytes) -> bytes:
        return data[: self.grant(limit, len(data))]

    def cut_text(self, text: str) -> str:
        data = text.encode(errors="replace")
        kept = self.cut("text", data)
        return text if len(kept) == len(data) else kept.decode(errors="ignore")
