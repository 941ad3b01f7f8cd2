"""Brings what earlier releases stored into user.db 3. No other module knows their formats.

Format 1 had the corrections in one table, and later a memory.db and a sort.db beside it. Format 2 took those in, and
had pieces of evidence about each message. All is first read as format 2, and then written in one transaction.
"""

import os
from collections import defaultdict
from collections.abc import Callable, Container, Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from ..disk import remove, sync
from ..errors import BuryspamError
from ..folders import BAD, GOOD, JUNK, NOT_JUNK, READ, TRASHED
from ..model import HAM, SPAM
from ..settings.locations import is_url
from .cache import former_cache_path, is_whole
from .database import Database
from .files import writing
from .paths import from_stored, real_location, to_stored
from .records import BOTH, CORRECTED, GONE, JUDGED, MOVED, REPORT, STAYS, TRASH, Record

_Tables = defaultdict[str, list[Any]]  # The rows of each.


class _OldMemory(Database):
    title = "file of remembered mail"
    remedy = "Restore it from a backup, or move it aside to forget that mail."
    application_id = 0x4253504D  # "BSPM"
    version = 1


class _OldSortings(Database):
    title = "record of --sort"
    remedy = "Restore it from a backup, or move it aside and let --sort judge all mail again."
    application_id = 0x42535053  # "BSPS"
    version = 1


class _OldCache(Database):
    title, remedy = "cache", ""


class _Evidence(NamedTuple):
    time: float
    value: str
    source: str


OLD_FILES = {"memory.db": _OldMemory, "sort.db": _OldSortings}
_UNUSED_FILES = ("imported-corrections.db", "site-corrections.db")  # They hold words of corrected mail.


def migrate(user: Database, schema: str, state_dir: str | None, with_memory: bool) -> list[Record]:
    """Within the caller's transaction, which is to store the records. A blank database gets the schema."""
    old = _tables_of(user)
    for table in old:
        user._run(f"DROP TABLE {table}")
    user._create(schema)
    _add_corrections(old)
    for name, kind in OLD_FILES.items() if state_dir and with_memory else ():
        if os.path.exists(path := os.path.join(state_dir or "", name)):
            with kind(path, "mode=rw") as file:
                file._check_format()
                file._check_length()
                (_add_memory if kind is _OldMemory else _add_sortings)(old, _tables_of(file))
    records = _records(old)
    new = {
        "originals": [(row[0], row[-1]) for row in old["originals"]],
        "tokens": _remembered_tokens(old, records, state_dir) if with_memory else [],
        "listings": _listings(old),
        "roots": [(kind, to_stored(from_stored(pattern))) for kind, pattern in old["roots"]],
        "sent": [(message_id, 0) for (message_id,) in old["sent"]],
        # Courier may have given the UIDs before an inherited mark to other mail.
        "marks": [
            (_respelled(folder), *rest, 0 if is_inherited else at) for folder, *rest, at, is_inherited in old["marks"]
        ],
        **{table: [(_respelled(folder), *rest) for folder, *rest in old[table]] for table in ("backlog", "moves")},
        "gap": old["gap"],
    }
    for table, rows in new.items():
        if rows:
            user._run_many(f"INSERT OR IGNORE INTO {table} VALUES ({', '.join('?' * len(rows[0]))})", rows)
    return list(records.values())


def remove_old_files(state_dir: str) -> None:
    """Only once the migration has been committed."""
    for path in filter(os.path.exists, (os.path.join(state_dir, name) for name in (*OLD_FILES, *_UNUSED_FILES))):
        with writing(path):
            remove(path)
            sync(state_dir)


def lately_gone(
    state_dir: str, present: Container[bytes], record_of: Callable[[bytes], Record], now: float
) -> Iterator[tuple[Record, bytes]]:
    """The spam and the read good mail that cache 3 had and that is not `present`, with the tokens to remember."""
    query = """SELECT digest, path, coalesce(nullif(places.kind, ''), folders.kind), flags || own_flags, time, verdict
        FROM places JOIN folders ON id = folder"""
    with suppress(BuryspamError), _OldCache(former_cache_path(state_dir), "mode=rw") as cache:
        for digest, path, kind, flags, arrived, verdict in cache._run(query) if cache._stored_format() == 3 else ():
            is_ham = kind == GOOD and READ in flags and verdict != SPAM and {JUNK, TRASHED}.isdisjoint(flags)
            if digest in present or not (is_ham or (kind == BAD and NOT_JUNK not in flags)):
                continue
            if not (record := record_of(digest)).left and record.act not in (CORRECTED, REPORT):
                among = HAM if is_ham else SPAM
                record = record._replace(folder=from_stored(_respelled(path)), among=among, arrived=arrived or 0)
                record = record._replace(left=GONE, left_at=now, kept=record.act_label or among)
                rows = cache._run("SELECT packed FROM tokens WHERE digest = ?", digest)
                yield from ((record, packed) for (packed,) in rows if is_whole(packed))


def _tables_of(file: Database) -> _Tables:
    names = file._run("SELECT name FROM sqlite_master WHERE type = 'table'")
    return defaultdict(list, {name: file._run(f"SELECT * FROM {name}") for (name,) in names})


def _add_corrections(old: _Tables) -> None:
    """Of format 1. The first tokenizer made some digests otherwise."""
    renamed = {}
    for former, label, filed, tokenizer, raw in old["corrections"]:
        digest = renamed[former] = former if tokenizer > 1 else _identity(raw)
        old["originals"].append((digest, 0, "", tokenizer, raw))
        old["evidence"] += [(digest, CORRECTED, label, b"", 0), (digest, "filed", filed or "", b"", 0)]
    old["listings"] = [(*entry, renamed.get(source, source), time) for *entry, source, time in old["listings"]]


def _identity(raw: bytes) -> bytes:
    from ..message.mime import Reader
    from ..tokens.identity import identity

    return identity(Reader(raw).entity)


def _add_memory(old: _Tables, memory: _Tables) -> None:
    forgotten = {digest for (digest,) in memory["forgotten"]}
    for digest, label, time, folder, kind, senders, tokenizer in memory["messages"]:
        if digest not in forgotten:
            old["evidence"].append((digest, GONE, label, folder, time))
            old["remembered"].append((digest, time, senders, tokenizer, kind))
    old["tokens"] += memory["tokens"]


def _add_sortings(old: _Tables, sortings: _Tables) -> None:
    for table, purpose in (("marks", "judging"), ("watched", "watching")):
        old["marks"] += [(folder, purpose, validity, uid, True) for folder, validity, uid in sortings[table]]
    for folder, validity, uid, digest, status, _ in sortings["moves"]:
        old["moves"].append((folder, b"%d:%010d" % (validity, uid), digest, status))
    for digest, status, size, time in sortings["verdicts"]:
        if status:
            old["evidence"].append((digest, "verdict", status, b"", time))
        else:  # The user had put the message where it lay.
            old["sightings"].append((digest, size, time, b"", STAYS))
    for digest, size, time, label, seen in sorted(sortings["sightings"], key=lambda row: -row[-1]):
        old["sightings"].append((digest, size, time, b"", label))
        old["evidence"].append((digest, "seen", label, b"", seen))
    spam_folders = {("spam-to", folder) for folder, *_ in sortings["watched"]}
    old["roots"] += sorted(spam_folders.difference(old["roots"]))


def _records(old: _Tables) -> dict[bytes, Record]:
    evidence: dict[bytes, dict[str, _Evidence]] = {digest: {} for digest, *_ in old["sightings"]}
    for digest, kind, value, source, time in old["evidence"]:
        evidence.setdefault(digest, {}).setdefault(kind, _Evidence(time, value, from_stored(_respelled(source))))
    records = {digest: _record(digest, pieces) for digest, pieces in evidence.items()}
    for digest, arrived, senders, *_ in old["originals"] + old["remembered"]:
        if digest in records:
            records[digest] = records[digest]._replace(arrived=arrived, sender=senders.partition(" ")[0])
    for digest, size, time, folder, label in old["sightings"]:
        record = records[digest]._replace(size=size, stored=time)
        if label != SPAM:
            record = record._replace(sorted=STAYS)
        elif not (record.among or record.left):
            record = record._replace(folder=from_stored(_respelled(folder)), among=SPAM)
        records[digest] = record
    for _, _, digest, _ in old["moves"]:  # The verdict was stored as the move began.
        records[digest] = records.get(digest, Record(digest))._replace(sorted="")
    return records


def _record(digest: bytes, evidence: Mapping[str, _Evidence]) -> Record:
    record = Record(digest)
    if verdict := evidence.get("verdict"):
        record = record._replace(verdict=verdict.value, sorted=JUDGED, arrived=int(verdict.time))
    if places := [evidence[kind] for kind in (GONE, "filed", "seen", "move") if kind in evidence]:
        _, among, folder = max(places)
        record = record._replace(folder=folder, among={f"{HAM} {SPAM}": BOTH, TRASH: ""}.get(among, among))
    # No act is at time 0, so each is later than the last sighting, and the flags that are next seen cannot undo it.
    for kind, act in (("move", MOVED), (REPORT, REPORT), (CORRECTED, CORRECTED)):
        if piece := evidence.get(kind):
            record = record._replace(act=act, act_label=piece.value or None, acted=max(piece.time, 1))
    if "move" in evidence:
        record = record._replace(sorted=STAYS)
    if (gone := evidence.get(GONE)) and CORRECTED not in evidence:
        is_rescued = "answer" in evidence or record.among == HAM
        kept = HAM if is_rescued else gone.value if gone.value == record.among else None
        aside = evidence["aside"].time if "aside" in evidence else 0
        record = record._replace(folder=gone.source, among=gone.value, left=GONE, left_at=gone.time)
        return record._replace(kept=kept, aside=aside)
    return record


def _listings(old: _Tables) -> list[Any]:
    """What delivery had learned is now in the word file. Earlier releases blocked mailer daemons."""
    from ..tokens.sender import is_daemon

    return [
        row for row in old["listings"] if row[1] != "automatic" and not (row[1] == "correction" and is_daemon(row[0]))
    ]


def _remembered_tokens(old: _Tables, records: Mapping[bytes, Record], state_dir: str | None) -> list[Any]:
    """Earlier releases kept every word of remembered good mail."""
    if not (tokens := {digest: packed for digest, packed in old["tokens"] if records.get(digest, Record(b"")).kept}):
        return []
    from .privacy import without_private_words

    good = {digest: packed for digest, packed in tokens.items() if records[digest].kept == HAM}
    others = (packed for digest, packed in (dict(_cached_tokens(state_dir)) | tokens).items() if digest not in good)
    return list((tokens | without_private_words(good, others)).items())


def _cached_tokens(state_dir: str | None) -> Iterator[tuple[bytes, bytes]]:
    if state_dir:
        with suppress(BuryspamError), _OldCache(os.path.join(state_dir, "cache.db"), "mode=rw") as cache:
            yield from cache._run("SELECT digest, packed FROM tokens")


def _respelled(folder: bytes) -> bytes:
    """What is no folder, such as the "learn" of a correction, stays as it is."""
    path = from_stored(folder)
    return to_stored(real_location(path)) if os.path.isabs(path) or is_url(path) else folder
