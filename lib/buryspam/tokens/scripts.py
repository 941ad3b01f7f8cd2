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
_STYLED_BLOCKS = (("\u0262", "\u029f"), ("\u1d00", "\u1d22"), ("\u249c", "\u24b5"), ("\ua730", "\ua7af"))
_ENCLOSED_BLOCK = ("\U0001f110", "\U0001f189")
_SMALL_CAPITALS = "[ᴀʙᴄᴅᴇɢʜᴊᴋʟᴍɴᴏᴘʀᴛᴜᴠᴡʏᴢɪ]"
_BORROWED_CAPITALS = str.maketrans("ғǫ", "fq")  # Few fonts have the true small capitals of these two.
_TYPOGRAPHY = {"\u2019": "'", "\u02bc": "'", "\u2010": "-"}

_ACCENTS = "\u0300\u0301\u0302\u0303\u0304\u030c"  # Yoruba, Navajo and Lithuanian put these on letters such as ẹ.
_VOICING = "\u3099\u309a"  # Of kana. Han and Hangul take no marks at all.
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
        form = self[code] = _unstyled(character) or "".join(map(_seen_as, unicodedata.normalize("NFKC", character)))
        return form


_VISIBLE = _Visible()


def as_seen(runs: list[str]) -> list[str]:
    """Takes runs that only ASCII characters have parted, and finishes those that have others."""
    found: list[str] = []
    room = 2 * sum(map(len, runs)) + LONGEST_WORD  # One character can stand for eighteen.
    script = _script_of(runs)
    for is_ascii, neighbours in groupby(runs, str.isascii):
        if is_ascii:
            found += neighbours
            continue
        for run in neighbours:
            if room <= 0:
                break
            is_usual = len(run) <= LONGEST_WORD and room > 18 * LONGEST_WORD
            length, words = _remembered_words(run, script) if is_usual else _words_of(run, script, room)
            room -= length
            found += words
    return found


def _words_of(run: str, script: str, room: int | None = None) -> tuple[int, list[str]]:
    """How many characters the run stands for, and its words."""
    if ("ғ" in run or "ǫ" in run) and re.search(_SMALL_CAPITALS, run):
        run = run.translate(_BORROWED_CAPITALS)
    visible = run.translate(_VISIBLE)[:room]
    found: list[str] = []
    for piece in visible.replace("[", " [").split():
        if not piece.isalnum() and not piece.isascii():
            piece = _without_stray_marks(piece)
        if piece:
            is_spaced = max(piece) < _FIRST_UNSPACED
            found += [_spaced_word(piece, script)] if is_spaced else _pairs_and_words(piece, script)
    return len(visible), found


_remembered_words = lru_cache(maxsize=8192)(_words_of)


def _unstyled(character: str) -> str:
    """The ASCII letter that a small capital or an enclosed letter is named after, or nothing."""
    if not any(first <= character <= last for first, last in (*_STYLED_BLOCKS, _ENCLOSED_BLOCK)):
        return ""
    named = re.fullmatch(_STYLED, unicodedata.name(character, ""))
    return "" if not named else named[2] if named[1] == "CAPITAL" else named[2].lower()


def _seen_as(character: str) -> str:
    category = unicodedata.category(character)
    if category in ("Cf", "Me") or character in "\0\u034f\u115f\u1160\u17b4\u17b5" or _is_variation_selector(character):
        return ""
    if character in _TYPOGRAPHY:
        return _TYPOGRAPHY[character]
    # Marks belong to their letters: Indic scripts write vowels with them.
    return character if category in ("Nd", "Mn", "Mc") or category[0] == "L" or character in "[$'-" else " "


def _is_variation_selector(character: str) -> bool:
    return "\ufe00" <= character <= "\ufe0f" or "\U000e0100" <= character <= "\U000e01ef"


def _spaced_word(run: str, script: str) -> str:
    """Composed, and with look-alike letters from another script folded back."""
    if len(run) > 3 * LONGEST_WORD:  # It will be dropped, and normalizing a long run of marks takes quadratic time.
        return run
    word = unicodedata.normalize("NFC", run)
    return word if max(word) < "\u0250" and "ƒ" not in word else _in_one_script(word, script)


def _pairs_and_words(run: str, script: str) -> list[str]:
    """Scripts written without spaces give overlapping pairs of characters."""
    found: list[str] = []
    for index, piece in enumerate(re.split(_UNSPACED_RUN, run)):
        if index % 2:
            composed = _compose_kana(piece)
            found += list(map(add, composed, composed[1:])) or [composed]
        elif piece:
            found.append(_spaced_word(piece, script))
    return found


def _compose_kana(text: str) -> str:
    if "\u3099" not in text and "\u309a" not in text:
        return text
    return re.sub(".[\u3099\u309a]", lambda voiced: unicodedata.normalize("NFC", voiced[0]), text)


def _without_stray_marks(word: str) -> str:
    """Drops the combining marks that a sender scatters over a word, and keeps those that a language writes.

    A Latin, Greek or Cyrillic word is composed. Other scripts keep their own marks, which are often vowels.
    """
    bare = "".join(filterfalse(_is_mark, word))
    if len(bare) == len(word):
        return word
    if any(map(_is_east_asian, bare)):
        return "".join([character for character in word if character in _VOICING or not _is_mark(character)])
    if not all(map(_is_european, bare)):
        return re.sub(_OF_NO_SCRIPT, "", word)
    if len(word) > 3 * LONGEST_WORD:  # Normalizing a long run of marks takes quadratic time.
        return bare
    composed = unicodedata.normalize("NFC", word)
    # One stray mark discredits the others, though some of them happen to compose.
    is_sound = all(
        not _is_mark(character) or (character in _ACCENTS and _takes_accent(before))
        for before, character in zip(" " + composed, composed, strict=False)
    )
    return composed if is_sound else bare


@lru_cache(maxsize=4096)
def _is_mark(character: str) -> bool:
    return unicodedata.category(character)[0] == "M"


def _is_european(character: str) -> bool:
    return character < "\u0590" or "\u1d00" <= character < "\u2000"


def _is_east_asian(character: str) -> bool:
    return "\u3040" <= character <= "\u9fff" or "\uac00" <= character <= "\ud7a3"


def _takes_accent(character: str) -> bool:
    """A Latin letter beyond ASCII. Over a Cyrillic one, an accent only shows the stress."""
    return "\xc0" <= character < "\u02b0" or "\u1e00" <= character < "\u1f00"


def _script_of(runs: list[str]) -> str:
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


def _in_one_script(word: str, script: str) -> str:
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
