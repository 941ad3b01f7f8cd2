"""Words in text beyond ASCII, read as a person sees them, whatever styles, marks and look-alike letters they have."""

import os
import re
import unicodedata
from functools import cache, lru_cache
from itertools import filterfalse, groupby
from operator import add

from . import LONGEST_WORD

# Thai, Lao, Myanmar, Khmer, kana and Han.
_UNSPACED_RUN = "([\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3005\u3040-\u30ff\u3400-\u9fff\U00020000-\U000323af]+)"
_FIRST_UNSPACED = "\u0e00"

# Letters that only differ in style from an ASCII one, but that have no compatibility form.
_STYLED = r"(?:LATIN (?:CAPITAL )?LETTER SMALL CAPITAL|(?:NEGATIVE \w+|PARENTHESIZED) LATIN (\w+) LETTER) ([A-Z])"
_SMALL_CAPITALS = "[ᴀʙᴄᴅᴇɢʜᴊᴋʟᴍɴᴏᴘʀᴛᴜᴠᴡʏᴢɪ]"
_BORROWED_CAPITALS = str.maketrans("ғǫ", "fq")  # Few fonts have the true small capitals of these two.
_TYPOGRAPHY = {"\u2019": "'", "\u02bc": "'", "\u2010": "-"}
_UNSEEN = "\0\u034f\u115f\u1160\u17b4\u17b5"  # Fillers and joiners, which Unicode counts as letters or marks.
_LONGEST_FORM = 3  # Of a ligature. A longer one stays as it is, since one character can stand for eighteen.

_MOST_MARKS = 2 * LONGEST_WORD  # Normalizing a long run of them takes quadratic time.
# Yoruba, Navajo and Lithuanian put these on letters such as ẹ, with which they do not compose.
_SECOND_ACCENT = "(?<=[\xc0-\u02af\u1e00-\u1eff])[\u0300-\u0304\u030c]"
_OF_NO_SCRIPT = "[\u0300-\u036f\u0483-\u0489\u1ab0-\u1aff\u1dc0-\u1dff\u20d0-\u20ff\ufe20-\ufe2f]"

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


class _Visible(dict[int, str]):
    """For str.translate: each character's compatibility form, a space if it parts words, or nothing if unseen."""

    def __missing__(self, code: int) -> str:
        character = chr(code)
        form = unicodedata.normalize("NFKC", character)
        if styled := re.fullmatch(_STYLED, unicodedata.name(character, "")):
            form = styled[2] if styled[1] == "CAPITAL" else styled[2].lower()
        seen = self[code] = "".join(map(_seen_as, form if len(form) <= _LONGEST_FORM else character))
        return seen


_VISIBLE = _Visible()


def as_seen(runs: list[str]) -> list[str]:
    """Takes runs that only ASCII characters have parted, and finishes those that have others."""
    found: list[str] = []
    script = _script_of(runs)
    for is_ascii, neighbours in groupby(runs, str.isascii):
        if is_ascii:
            found += neighbours
        else:
            for run in neighbours:
                found += _remembered_words(run, script) if len(run) <= LONGEST_WORD else _words_of(run, script)
    return found


def _words_of(run: str, script: str) -> list[str]:
    """Scripts written without spaces give overlapping pairs of characters."""
    if ("ғ" in run or "ǫ" in run) and re.search(_SMALL_CAPITALS, run):
        run = run.translate(_BORROWED_CAPITALS)
    found: list[str] = []
    for word in map(_without_stray_marks, run.translate(_VISIBLE).replace("[", " [").split()):
        pieces = re.split(_UNSPACED_RUN, word) if max(word, default="") >= _FIRST_UNSPACED else [word]
        for index, piece in enumerate(pieces):
            if index % 2:
                found += list(map(add, piece, piece[1:])) or [piece]
            elif 0 < len(piece) <= LONGEST_WORD + _MOST_MARKS:
                found.append(_in_one_script(unicodedata.normalize("NFC", piece), script))
    return found


_remembered_words = lru_cache(maxsize=8192)(_words_of)


def _seen_as(character: str) -> str:
    category = unicodedata.category(character)
    if category in ("Cf", "Me") or character in _UNSEEN or "VARIATION SELECTOR" in unicodedata.name(character, ""):
        return ""
    if character in _TYPOGRAPHY:
        return _TYPOGRAPHY[character]
    # Marks belong to their letters: Indic scripts write vowels with them.
    return character if category in ("Nd", "Mn", "Mc") or category[0] == "L" or character in "[$'-" else " "


def _without_stray_marks(word: str) -> str:
    """Drops the combining marks that a sender scatters over a word, and keeps those that a language writes.

    The scripts from Hebrew to those of South-East Asia keep their own marks, which are often vowels. In the others, a
    true mark composes with its letter. One that does not discredits the rest, though some of those happen to.
    """
    if word.isalnum() or (bare := _without_marks(word)) == word:
        return word
    if any("\u0590" <= character < "\u1d00" for character in bare):
        return re.sub(_OF_NO_SCRIPT, "", word)
    if len(word) - len(bare) > _MOST_MARKS:
        return bare
    composed = unicodedata.normalize("NFC", word)
    return composed if _without_marks(composed) == re.sub(_SECOND_ACCENT, "", composed) else bare


def _without_marks(word: str) -> str:
    return "".join([character for character in word if not unicodedata.category(character).startswith("M")])


def _script_of(runs: list[str]) -> str:
    """CYRILLIC if a third of a sample of the words begin and end so. LATIN if no word is plainly Cyrillic or Ewe."""
    sample = runs[:: len(runs) // 100 + 1]
    others = list(filterfalse(str.isascii, sample))
    cyrillic = [run for run in others if "\u0400" <= run[0] <= "\u052f" and "\u0400" <= run[-1] <= "\u052f"]
    if 3 * len(cyrillic) >= len(sample):
        return CYRILLIC
    if len(sample) - len(others) < _FEWEST_ASCII_WORDS:
        return OTHER
    text = " ".join(filterfalse(str.isascii, runs))
    has_letters = any("\u0140" <= letter < "\u0530" for letter in set(text))  # The pattern is slow to compile.
    return OTHER if has_letters and re.search(_NATIVE_LETTER, text) else LATIN


def _in_one_script(word: str, script: str) -> str:
    """A word that reads both ways, such as `сорy`, follows the script of the text around it."""
    if max(word) < "\u0250" and "ƒ" not in word:
        return word
    if script == LATIN and re.fullmatch(_ONLY_IN_LATIN_TEXT, word):
        return word.translate(_to_latin()).replace("ƒ", "f")
    is_among_cyrillic = script == CYRILLIC
    if not re.search("[A-Za-z]", word):
        is_suspect = not is_among_cyrillic and re.search(_SUSPECT, word)
        return latin if is_suspect and (latin := word.translate(_to_latin())).isascii() else word
    cyrillic = word.translate(_TO_CYRILLIC)
    can_be_cyrillic = not re.search("[A-Za-z]", cyrillic) and re.search("[\u0400-\u052f]", word)
    if can_be_cyrillic and is_among_cyrillic:
        return cyrillic
    if re.search(_COMPOUND, word) or (is_among_cyrillic and re.fullmatch(_INFLECTED, word)):
        return word
    latin = unicodedata.normalize("NFC", unicodedata.normalize("NFD", word).translate(_to_latin()))
    if len(latin) == len(word) and not re.search("[\u0370-\u058f]", latin):
        return latin
    return cyrillic if can_be_cyrillic else word


@cache
def _to_latin() -> dict[int, int]:
    with open(_TABLE, encoding="utf-8") as table:
        rows = [line.split() for line in table if not line.startswith("#")]
    return {ord(look_alike): ord(letter) for letter, look_alikes in rows for look_alike in look_alikes} | _LOOSE
