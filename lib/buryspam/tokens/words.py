"""Text to words: runs of letters of any script, digits, `[`, `$`, `'` and `-`."""

LONGEST_WORD = 40  # A longer run is encoded data, which never recurs.

# For bytes.translate: a space for whatever parts words.
_WORD_CHARACTERS = bytes(code if chr(code).isalnum() or chr(code) in "[$'-" else 32 for code in range(256))


def runs(text: str) -> list[str]:
    """The words and the bare numbers."""
    if text.isascii():
        return text.encode().translate(_WORD_CHARACTERS, b"\0").replace(b"[", b" [").decode().split()
    from .scripts import unicode_runs

    return unicode_runs(text)


def words_among(found: list[str]) -> list[str]:
    return [run for run in found if not run.isdigit() and len(run) <= LONGEST_WORD]


def words(text: str) -> list[str]:
    return words_among(runs(text))
