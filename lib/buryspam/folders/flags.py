"""What the user has done to a message, such as reading it: from its name, its header, or an index beside it.

An index that is there and cannot be understood raises OSError or MarksError.
"""

import os
import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing, suppress
from functools import cache
from string import ascii_lowercase

from . import ANSWERED, FLAGGED, JUNK, NOT_JUNK, READ, TRASHED, UNREAD, MarksError

_MOZILLA_BITS = {READ: 0x1, ANSWERED: 0x2, FLAGGED: 0x4, TRASHED: 0x200008}  # Expunged, or \Deleted on a server.
_EVOLUTION_BITS = {ANSWERED: 0x1, TRASHED: 0x2, FLAGGED: 0x8, READ: 0x10, JUNK: 0x80}
_ORDER = (FLAGGED, JUNK, NOT_JUNK, ANSWERED, READ, TRASHED, UNREAD)
_MAILDIR_LETTERS = {flag: flag for flag in (FLAGGED, ANSWERED, READ, TRASHED)}
_MAILDIR_INFO = re.compile(r"[:;!]2,([A-Za-z]*)$")  # Where a colon is not allowed, sync tools use one of the others.
_KEYWORDS = {
    "\\seen": READ,
    "\\answered": ANSWERED,
    "\\flagged": FLAGGED,
    "\\deleted": TRASHED,
    # RFC 9051, 2.3.2, has those with a $. Thunderbird and Apple Mail write the others.
    **dict.fromkeys(("$junk", "junk", "$phishing"), JUNK),
    **dict.fromkeys(("$notjunk", "notjunk", "nonjunk", "$nonjunk"), NOT_JUNK),
}
_LETTERS = (
    (re.compile(rb"(?m)^(?i:Status):[ \t]*([RO]+)\s*$"), {"R": READ, "O": UNREAD}),
    (re.compile(rb"(?m)^(?i:X-Status):[ \t]*([A-Z]+)\s*$"), {"A": ANSWERED, "F": FLAGGED, "D": TRASHED}),
)
_EVOLUTION_FIELD = re.compile(rb"(?m)^X-Evolution: *[0-9A-Fa-f]{8}-([0-9A-Fa-f]{4})")
_SENDERS_FLAGS = re.compile(rb"(?m)^X-Buryspam-Status:.*; flags=([A-Z]+)")
_MOZILLA_FIELD = re.compile(rb"(?m)^X-Mozilla-Status(2?): *([0-9A-Fa-f]{4,8})")
# What MH and Thunderbird write above a message. No sender can put a field up there.
_ANNOTATIONS = re.compile(rb"(?:From .*\n)?(?:(?:Replied|Forwarded|Resent|X-Mozilla-\w+|X-Account-Key|X-UIDL):.*\n)*")
DOVECOT_KEYWORDS = "dovecot-keywords"
_COURIER_KEYWORDS, _SEQUENCES = "courierimapkeywords", ".mh_sequences"
_SEQUENCE_FLAGS = {"flagged": FLAGGED, "replied": ANSWERED, "unseen": UNREAD}
_EVOLUTION_PATIENCE = 10  # Seconds, while it is writing.
_MORK_MESSAGES = "=ns:msg:db:row:scope:msgs:all)"  # Every index begins by giving this the number 80.
_MORK_TOKEN = r"""(?x) //.* | @\$\$[^@]*@ | \{\(k[^}]*\}  # Comments, the marks round a change, and a table's kind.
    | (?P<dictionary> <(?:\s*<\(a=c\)>)? ) | (?P<end> \} )
    | \( \^?(?P<column>\w+) \s* (?P<sign>[=^]) (?P<value>(?:[^)\\]|\\[\s\S])*) \)
    | (?P<cut>-\s*)? (?P<opening>[{\[]?) (?P<anew>-?) (?P<id>[0-9A-F]+) (?::(?P<scope>\^?\w+))? (?:\s*!\s*\w+)?"""


def flags_in_keywords(names: Iterable[str]) -> str:
    return "".join(_KEYWORDS.get(name.lower(), "") for name in names)


def _flags_in_bits(number: int, bits: Mapping[str, int]) -> str:
    return "".join(flag for flag, bit in bits.items() if number & bit)


def flags_in_name(name: str, is_new: bool, keywords: Mapping[str, str]) -> str:
    """Of a maildir file, where `keywords` gives the flag for each of Dovecot's small letters.

    A name with no flags at all says nothing of reading, as in Thunderbird's maildirs, unless the file is in new.
    """
    if not (info := _MAILDIR_INFO.search(name)):
        return UNREAD if is_new else ""
    return in_order(UNREAD + "".join([_MAILDIR_LETTERS.get(letter) or keywords.get(letter, "") for letter in info[1]]))


def flags_in_mbox_header(header: bytes) -> str:
    """Less those that the message had when it arrived, which --filter has noted in its status."""
    found = flags_in_fields(header)
    if found and (senders := _SENDERS_FLAGS.search(header)):
        found = "".join(flag for flag in found if flag not in senders[1].decode())
    return in_order(found + flags_above_message(header))


def flags_in_fields(header: bytes) -> str:
    """From the fields that may stand anywhere in a header, and that a sender can write too."""
    found = _flags_in_field(b"X-Keywords", header)
    for field, letters in _LETTERS:
        found += "".join(letters.get(letter, "") for letter in b"".join(field.findall(header)).decode())
    if status := _EVOLUTION_FIELD.search(header):
        found += _flags_in_bits(int(status[1], 16), _EVOLUTION_BITS)
    return in_order(found)


def flags_above_message(raw: bytes) -> str:
    if not (match := _ANNOTATIONS.match(raw, 0, 2**14)) or not (annotations := match[0]):
        return ""
    found = _flags_in_field(b"X-Mozilla-Keys", annotations)
    for is_second, digits in _MOZILLA_FIELD.findall(annotations):  # The second field has the upper half of the bits.
        found += _flags_in_bits(int(digits, 16) & (0xFFFF0000 if is_second else 0xFFFF), _MOZILLA_BITS)
    return in_order(found + ANSWERED if b"\nReplied:" in b"\n" + annotations else found)


@cache
def in_order(flags: str) -> str:
    """Each once, so that equal flags are equal text. READ outranks UNREAD."""
    flags = flags.replace(UNREAD, "") if READ in flags else flags
    return "".join(filter(flags.__contains__, _ORDER))


def _flags_in_field(name: bytes, header: bytes) -> str:
    values = b" ".join(re.findall(rb"(?im)^%b:(.*(?:\n[ \t].*)*)" % name, header))
    return flags_in_keywords(re.findall(r"[$\w]+", values.decode("latin-1")))


def dovecot_keywords(maildir: str) -> dict[str, str]:
    """By the small letter that stands for each in the names of this maildir's files."""
    rows = re.findall(r"(?m)^([0-9]{1,2}) (.+)$", text_of(os.path.join(maildir, DOVECOT_KEYWORDS)))
    return {ascii_lowercase[int(number)]: keyword for number, keyword in rows if int(number) < len(ascii_lowercase)}


def maildir_marks(maildir: str) -> dict[str, str]:
    """The flags that Courier, Evolution and Thunderbird keep for a maildir's files, by name up to the colon."""
    tops = [top for top in (maildir, os.path.dirname(maildir)) if os.path.exists(os.path.join(top, "..maildir++"))]
    databases = filter(os.path.exists, (os.path.join(top, "folders.db") for top in tops))
    junk = [name for database in databases for name in _evolution_junk(database, maildir)]
    return _courier_marks(maildir) | dict.fromkeys(junk, JUNK) | thunderbird_marks(maildir)


def mh_marks(directory: str) -> Callable[[str], str]:
    """Gives the flags of each file of an MH folder, by its name."""
    runs = [
        (range(int(first), int(last or first) + 1), _SEQUENCE_FLAGS[name])
        for name, numbers in re.findall(r"(?m)^(\w+):(.*(?:\n[ \t].*)*)", text_of(os.path.join(directory, _SEQUENCES)))
        if name in _SEQUENCE_FLAGS
        for first, last in re.findall(r"(\d{1,18})(?:-(\d{1,18}))?", numbers)
    ]
    return lambda name: in_order("".join(flag for run, flag in runs if name.isdecimal() and int(name) in run))


def is_server_copy(path: str) -> bool:
    """Thunderbird's copy of an IMAP folder. Only its index says which messages are still in it, and which are read."""
    return "ImapMail" in path.split(os.sep)


def check_index(mbox: str) -> None:
    """Raises MarksError for a copy of an IMAP folder that has no index. Other mboxes have marks in their headers."""
    if is_server_copy(mbox) and _MORK_MESSAGES not in text_of(mbox + ".msf", 2**16):
        raise MarksError(f"cannot learn from {mbox}: its index is missing or damaged. Open the folder in Thunderbird.")


def thunderbird_marks(folder: str) -> dict[str, str]:
    """The flags of each message in a folder's index, by its offset in the mbox, or its name in the maildir."""
    marks = {}
    for row in _mork_messages(text_of(folder + ".msf")):
        with suppress(KeyError, ValueError):  # It has not been downloaded.
            flags = UNREAD + _flags_in_bits(int(row["flags"], 16), _MOZILLA_BITS)
            if row.get("junkscore") == "100":
                flags += JUNK
            elif row.get("junkscoreorigin") == "user":  # Thunderbird's own filter scores all the rest 0 too.
                flags += NOT_JUNK
            marks[row["storeToken"]] = in_order(flags)
    return marks


def _mork_messages(text: str) -> list[dict[str, str]]:
    """The rows of table 1 in scope ^80. A Mork file is a log of changes, with its names and values in dictionaries."""
    columns: dict[str, str] = {}
    values: dict[str, str] = {}
    rows: dict[tuple[str, str], dict[str, str]] = {}
    members: dict[str, dict[str, str]] = {}
    cells, table = values, ("", "")
    for token in re.finditer(_MORK_TOKEN, text) if _MORK_MESSAGES in text else ():
        if column := token["column"]:
            value = values.get(token["value"], "") if token["sign"] == "^" else re.sub(r"\\\s+", "", token["value"])
            cells[columns.get(column, column) if token[0][1] == "^" else column] = value
        elif token["dictionary"]:
            cells = values if token["dictionary"] == "<" else columns
        elif token["end"] or token["opening"] == "{":
            table = token["id"], token["scope"]
            if token["anew"] and table == ("1", "^80"):
                members.clear()
        elif token["id"]:
            cells = rows.setdefault((token["id"], token["scope"] or table[1]), {})
            if token["anew"]:
                cells.clear()
            if table == ("1", "^80"):
                members[token["id"]] = {} if token["cut"] else cells
    return list(members.values())


def _courier_marks(maildir: str) -> dict[str, str]:
    """`:list` numbers the keywords and lists each message's. A later change waits in a file named for the message."""
    directory = os.path.join(maildir, _COURIER_KEYWORDS)
    if not os.path.isdir(directory):
        return {}
    names, _, messages = text_of(os.path.join(directory, ":list")).partition("\n\n")
    numbered = {str(number): name for number, name in enumerate(names.split())}
    found = {
        message: flags_in_keywords(numbered.get(number, "") for number in numbers.split())
        for message, _, numbers in (line.partition(":") for line in messages.splitlines())
    }
    # An earlier change has been renamed to .TIME.NAME, and so sorts before the latest.
    for change in sorted(set(os.listdir(directory)) - {":list"}, key=lambda name: (name[0] != ".", name)):
        found[re.sub(r"^\.\d+\.", "", change)] = flags_in_keywords(text_of(os.path.join(directory, change)).split())
    return found


def _evolution_junk(database: str, maildir: str) -> list[str]:
    """Evolution's Junk folder is only a view: spam stays where it is. Each folder that it has opened has a table."""
    import sqlite3
    from pathlib import Path

    name = "." if os.path.dirname(database) == maildir else os.path.basename(maildir)
    name = re.sub(r"^\.(?=\.|$)", ".Inbox", name)[1:]  # `..a.b_2Ec` is Inbox/a/b.c.
    name = name.replace(".", "/").replace("_2E", ".").replace("_5F", "_")
    try:
        uri = Path(database).absolute().as_uri() + "?mode=ro"
        with closing(sqlite3.connect(uri, timeout=_EVOLUTION_PATIENCE, uri=True)) as opened:
            tables = dict(opened.execute("SELECT name, sql FROM sqlite_master WHERE type = 'table'"))
            if any(" junk INTEGER" in columns for columns in tables.values()):  # Before Evolution 3.58.
                queries = ['SELECT uid FROM "{}" WHERE junk'.format(name.replace('"', '""'))] if name in tables else []
            else:
                numbers = opened.execute("SELECT CAST(folder_id AS INT) FROM folders WHERE folder_name = ?", [name])
                queries = [f"SELECT uid FROM messages_{number} WHERE flags & 0x80" for (number,) in numbers]
            return [uid for query in queries for (uid,) in opened.execute(query)]
    except (sqlite3.Error, UnicodeError) as error:
        why = f"its junk marks in {database} cannot be read ({error})"
        raise MarksError(f"cannot learn from {maildir}: {why}") from error


def text_of(path: str, limit: int = -1) -> str:
    """Empty if there is no such file."""
    with suppress(FileNotFoundError), open(path, "rb") as file:
        return os.fsdecode(file.read(limit))
    return ""
