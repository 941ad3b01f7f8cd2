"""Folds a word that mixes scripts back into the one that a person takes it for."""

import os
import re
import unicodedata
from functools import cache
from itertools import filterfalse

LATIN, CYRILLIC, OTHER = "Latin", "Cyrillic", "other"

_CYRILLIC, _CYRILLIC_AS_LATIN = "аеіорсухАВЕКМНОРСТХ", "aeiopcyxABEKMHOPCTX"
_TO_CYRILLIC = str.maketrans(_CYRILLIC_AS_LATIN, _CYRILLIC)
# Spam uses these too, though they are less alike than Unicode's list demands.
_LOOSE = str.maketrans("кмпишщьяєԍԀκεπςχωϲӏӀυ", "kmnuwwbregdkensxwclIu")
_COMPOUND = "[-'][\u0370-\u058f]{3,}$|^[\u0370-\u058f]{3,}-"  # Such as PDF-книга, which is in two scripts by right.
_INFLECTED = "[A-Za-z]{2,}[а-я]{2,}"  # In Cyrillic text, so is a name with a native ending, such as iPhoneом.
# A word with no ASCII letter is suspect if it mixes Greek and Cyrillic, or has a letter that few languages write.
_SUSPECT = "[ЅѕӀӏҺһ\u0500-\u052f\u13a0-\u13ff\ua4d0-\ua4ff]|[Α-ω][Ѐ-џ]|[Ѐ-џ][Α-ω]"
# Russian has a few such words too, and Ewe writes ƒ, so they are folded only if no other letter of theirs is near.
_ONLY_IN_LATIN_TEXT = "[аеіорсух]{3,}|[A-Za-z]?[a-zƒ]{3,}"
_NATIVE_LETTER = "(?<=[А-я])[б-дж-нптфц-я]|[б-дж-нптфц-я](?=[а-я])|[ɖɔɛŋʋ]"
_FEWEST_ASCII_WORDS = 4
_TABLE = os.path.join(os.path.dirname(__file__), "look_alikes.txt")


def script_of(runs: list[str]) -> str:
    """CYRILLIC if a third of a sample of the words begin and end so. LATIN if no word is plainly Cyrillic or Ewe."""
    sample = runs[:: len(runs) // 100 + 1]
    others = list(filterfalse(str.isascii, sample))
    if 3 * sum("\u0400" <= run[0] <= "\u052f" and "\u0400" <= run[-1] <= "\u052f" for run in others) >= len(sample):
        return CYRILLIC
    if len(sample) - len(others) < _FEWEST_ASCII_WORDS:
        return OTHER
    text = " ".join(filterfalse(str.isascii, runs))
    has_letters = any("\u0140" <= letter < "\u0530" for letter in set(text))  # The pattern is slow to compile.
    return OTHER if has_letters and re.search(_NATIVE_LETTER, text) else LATIN


def in_one_script(word: str, script: str) -> str:
    """A word that reads both ways, such as `сорy`, follows the script of the text around it."""
    if script == LATIN and re.fullmatch(_ONLY_IN_LATIN_TEXT, word):
        return word.translate(_to_latin()).replace("ƒ", "f")
    is_among_cyrillic = script == CYRILLIC
    if not _has_ascii_letter(word):
        is_suspect = not is_among_cyrillic and re.search(_SUSPECT, word)
        return latin if is_suspect and (latin := word.translate(_to_latin())).isascii() else word
    cyrillic = word.translate(_TO_CYRILLIC)
    can_be_cyrillic = not _has_ascii_letter(cyrillic) and re.search("[\u0400-\u052f]", word)
    if can_be_cyrillic and is_among_cyrillic:
        return cyrillic
    if re.search(_COMPOUND, word) or (is_among_cyrillic and re.fullmatch(_INFLECTED, word)):
        return word
    latin = unicodedata.normalize("NFC", unicodedata.normalize("NFD", word).translate(_to_latin()))
    if len(latin) == len(word) and not re.search("[\u0370-\u058f]", latin):
        return latin
    return cyrillic if can_be_cyrillic else word


def _has_ascii_letter(word: str) -> bool:
    return re.search("[A-Za-z]", word) is not None


@cache
def _to_latin() -> dict[int, int]:
    with open(_TABLE, encoding="utf-8") as table:
        rows = [line.split() for line in table if not line.startswith("#")]
    return {ord(look_alike): ord(letter) for letter, look_alikes in rows for look_alike in look_alikes} | _LOOSE
