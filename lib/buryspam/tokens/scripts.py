"""Words in text beyond ASCII, read as a person sees them."""

import re
import unicodedata
from operator import add

from . import LONGEST_WORD

# Thai, Lao, Myanmar, Khmer, kana and Han.
_UNSPACED_RUN = "([\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3005\u3040-\u30ff\u3400-\u9fff\U00020000-\U000323af]+)"
_FIRST_UNSPACED = "\u0e00"

_CYRILLIC, _CYRILLIC_AS_LATIN = "аеорсухАВЕКМНОРСТХ", "aeopcyxABEKMHOPCTX"
_TO_CYRILLIC = str.maketrans(_CYRILLIC_AS_LATIN, _CYRILLIC)
_TO_LATIN = str.maketrans(
    _CYRILLIC + "кіјѕһԁԛԝӏѵІЈЅУԚԜӀ" + "αικνορτυχϳΑΒΕΖΗΙΚΜΝΟΡΤΥΧ" + "օսոհɡɑ",
    _CYRILLIC_AS_LATIN + "kijshdqwlvIJSYQWI" + "aikvoptuxjABEZHIKMNOPTYX" + "ounhga",
)
_TYPOGRAPHY = {"\u2019": "'", "\u02bc": "'", "\u2010": "-"}


class _Visible(dict[int, str]):
    """For str.translate: each character's compatibility form, a space if it parts words, or nothing if unseen."""

    def __missing__(self, code: int) -> str:
        form = self[code] = "".join(map(_seen_as, unicodedata.normalize("NFKC", chr(code))))
        return form


_VISIBLE = _Visible()


def as_seen(runs: list[str]) -> list[str]:
    """Takes runs that only ASCII characters have parted, and finishes those that have others."""
    found: list[str] = []
    room = 2 * sum(map(len, runs)) + LONGEST_WORD  # One character can stand for eighteen.
    for run in runs:
        if run.isascii():
            found.append(run)
        elif room > 0:
            visible = run.translate(_VISIBLE)[:room]
            room -= len(visible)
            for piece in visible.replace("[", " [").split():
                found += [_spaced_word(piece)] if max(piece) < _FIRST_UNSPACED else _pairs_and_words(piece)
    return found


def _seen_as(character: str) -> str:
    category = unicodedata.category(character)
    if category == "Cf" or character in "\0\u034f\u115f\u1160\u17b4\u17b5" or _is_variation_selector(character):
        return ""
    if character in _TYPOGRAPHY:
        return _TYPOGRAPHY[character]
    # Marks belong to their letters: Indic scripts write vowels with them.
    return character if category in ("Nd", "Mn", "Mc") or category[0] == "L" or character in "[$'-" else " "


def _is_variation_selector(character: str) -> bool:
    return "\ufe00" <= character <= "\ufe0f" or "\U000e0100" <= character <= "\U000e01ef"


def _spaced_word(run: str) -> str:
    """Composed, and with look-alike letters from another script folded back."""
    if len(run) > 3 * LONGEST_WORD:  # It will be dropped, and normalizing a long run of marks takes quadratic time.
        return run
    word = unicodedata.normalize("NFC", run)
    if max(word) < "\u0250" or not _has_ascii_letter(word):
        return word
    latin = word.translate(_TO_LATIN)
    if not re.search("[\u0370-\u058f]", latin):
        return latin
    cyrillic = word.translate(_TO_CYRILLIC)
    return word if _has_ascii_letter(cyrillic) else cyrillic


def _has_ascii_letter(word: str) -> bool:
    return re.search("[A-Za-z]", word) is not None


def _pairs_and_words(run: str) -> list[str]:
    """Scripts written without spaces give overlapping pairs of characters."""
    found: list[str] = []
    for index, piece in enumerate(re.split(_UNSPACED_RUN, run)):
        if index % 2:
            composed = _compose_kana(piece)
            found += list(map(add, composed, composed[1:])) or [composed]
        elif piece:
            found.append(_spaced_word(piece))
    return found


def _compose_kana(text: str) -> str:
    if "\u3099" not in text and "\u309a" not in text:
        return text
    return re.sub(".[\u3099\u309a]", lambda voiced: unicodedata.normalize("NFC", voiced[0]), text)
