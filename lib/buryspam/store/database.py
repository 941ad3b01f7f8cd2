"""What the SQLite files share: how they are opened, versioned and closed, and how their faults are told."""

import os
import sqlite3
import stat
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from types import TracebackType
from typing import Any, ClassVar, Self

from ..errors import BusyError, DamagedError, NewerFormatError, StorageError, cause

_VALUES_PER_QUERY = 999  # The least that any SQLite allows.
_NOT_DAMAGE = ("SQLITE_FULL", "SQLITE_IOERR", "SQLITE_READONLY", "SQLITE_CANTOPEN", "SQLITE_PERM", "SQLITE_NOMEM")


class Database:
    title: ClassVar[str]
    remedy: ClassVar[str]  # For a damaged file.
    damage: ClassVar[type[DamagedError]] = DamagedError
    application_id: ClassVar[int]
    version: ClassVar[int]

    def __init__(self, path: str, options: str, patience: float = 60.0) -> None:
        """`options` are those of an SQLite URI. `patience` is how many seconds to wait for a lock."""
        self.path = path
        try:
            if "memory" not in options:
                check_readable(path)
            # Percent-encoding every byte spares importing urllib.
            uri = "file:%" + os.fsencode(path).hex("%") + "?" + options
            self._connection = sqlite3.connect(
                uri, uri=True, timeout=patience, isolation_level=None, check_same_thread=False
            )
        except (OSError, sqlite3.Error) as error:
            raise StorageError(f"cannot open the {self.title} {path}: {cause(error)}") from error

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: TracebackType | None) -> None:
        self.close()

    def close(self) -> None:
        """Whatever was not committed is dropped."""
        self._connection.close()

    def begin(self) -> None:
        self._run("BEGIN IMMEDIATE")

    def commit(self) -> None:
        self._run("COMMIT")

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Other writers wait for it, so it must hold no other work."""
        self.begin()
        try:
            yield
        except BaseException:
            self._connection.rollback()
            raise
        self.commit()

    def copy_to(self, other: "Database") -> None:
        """Replaces all that `other` holds, in one transaction."""
        self._run("BEGIN")
        self._is_blank()  # Takes the lock, with our patience; SQLite's copying would wait for it for ever.
        try:
            self._connection.backup(other._connection)
        except sqlite3.Error as error:
            raise other._fault(error) from error
        finally:
            self._connection.rollback()

    def as_bytes(self) -> bytes:
        return self._connection.serialize()

    def verify(self) -> None:
        if (finding := self._run("PRAGMA quick_check(1)")[0][0]) != "ok":
            raise self.damaged(" ".join(finding.split()))

    def damaged(self, how: str) -> DamagedError:
        return self.damage(f"the {self.title} {self.path} is damaged ({how}). {self.remedy}")

    def _run(self, statement: str, *values: object) -> list[Any]:
        try:
            return self._connection.execute(statement, values).fetchall()
        except (sqlite3.Error, UnicodeDecodeError) as error:
            raise self._fault(error) from error

    def _run_many(self, statement: str, rows: Any) -> None:
        try:
            self._connection.executemany(statement, rows)
        except sqlite3.Error as error:
            raise self._fault(error) from error

    def _select_among(self, query: str, values: Sequence[object]) -> list[Any]:
        """`query` ends with the column that is to hold one of the values."""
        rows = []
        for start in range(0, len(values), _VALUES_PER_QUERY):
            some = values[start : start + _VALUES_PER_QUERY]
            rows += self._run(f"{query} IN ({'?,' * (len(some) - 1)}?)", *some)
        return rows

    def _fault(self, error: Exception) -> StorageError:
        code = getattr(error, "sqlite_errorname", "")
        if code.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
            return BusyError(f"the {self.title} {self.path} is locked by another program. Try again later.")
        if code == "SQLITE_READONLY_DBMOVED":
            return BusyError(f"the {self.title} {self.path} has just been replaced, as by a restore. Try again.")
        if code.startswith(_NOT_DAMAGE):
            return StorageError(f"cannot use the {self.title} {self.path}: {error}. Check the disk and permissions.")
        return self.damaged(str(error))

    def _is_blank(self) -> bool:
        return not self._run("SELECT 1 FROM sqlite_master LIMIT 1")

    def _create_if_blank(self, schema: str) -> None:
        if self._is_blank():
            with self.transaction():
                if self._is_blank():
                    self._create(schema)

    def _create(self, schema: str) -> None:
        for statement in schema.split(";"):
            self._run(statement)
        self._run(f"PRAGMA application_id = {self.application_id}")
        self._run(f"PRAGMA user_version = {self.version}")

    def _stored_format(self) -> int:
        return int(self._run("PRAGMA user_version")[0][0])

    def _check_format(self) -> None:
        found = self._stored_format()
        if self._run("PRAGMA application_id") != [(self.application_id,)] or found < 1:
            raise self.damaged("it is empty" if self._is_blank() else f"it is not a buryspam {self.title}")
        if found > self.version:
            raise NewerFormatError(f"the {self.title} {self.path} has the newer format {found}. Upgrade buryspam.")

    def _check_length(self) -> None:
        """SQLite notices missing pages, but takes the missing end of the last one for zeros."""
        if os.path.getsize(self.path) % self._run("PRAGMA page_size")[0][0]:
            raise self.damaged("it is cut short")


def check_readable(path: str) -> None:
    """Raises an OSError that says why, where SQLite would only say that it cannot, or would wait for ever on a pipe."""
    if not stat.S_ISREG(os.stat(path).st_mode):
        raise OSError("it is not a regular file")
    if not os.access(path, os.R_OK):
        raise PermissionError("Permission denied")
