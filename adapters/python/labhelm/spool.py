"""What an adapter keeps on disk: results until they are acknowledged, and a mark of each run that it began."""

import json
import os
import sqlite3
from pathlib import Path

from .connection import Message, plain

SCHEMA = """
PRAGMA locking_mode = EXCLUSIVE;
PRAGMA synchronous = FULL;
BEGIN EXCLUSIVE;
CREATE TABLE IF NOT EXISTS outbox (seq INTEGER PRIMARY KEY AUTOINCREMENT, request TEXT NOT NULL, refusal TEXT);
CREATE TABLE IF NOT EXISTS runs (uid TEXT, id INTEGER, finished INTEGER NOT NULL, PRIMARY KEY (uid, id));
COMMIT;
"""


class Spool:
    """One process at a time: opening one that is in use raises BlockingIOError."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.path = Path(folder, "spool.db")
        self.path.parent.mkdir(parents=True, exist_ok=True)
        self.database = sqlite3.connect(self.path, timeout=0, check_same_thread=False)
        try:
            self.database.executescript(SCHEMA)
        except sqlite3.OperationalError as error:
            self.database.close()
            raise BlockingIOError(
                f"cannot use {self.path}: {error}; is this adapter already running?"
            ) from error

    def close(self) -> None:
        self.database.close()

    def mark(self, uid: str, number: int) -> None:
        with self.database:
            self.database.execute("INSERT OR IGNORE INTO runs VALUES (?, ?, 0)", (uid, number))

    def marks(self, uid: str) -> dict[int, bool]:
        """Whether each run that was begun has finished."""
        return dict(self.database.execute("SELECT id, finished FROM runs WHERE uid = ?", (uid,)))

    def put(self, request: Message, last: bool) -> None:
        """A run's `last` request and its end are one commit."""
        with self.database:
            self.database.execute(
                "INSERT INTO outbox (request) VALUES (?)", (json.dumps(request, default=plain),)
            )
            self.database.execute(
                "UPDATE runs SET finished = ? WHERE uid = ? AND id = ?",
                (last, request["uid"], request["experiment"]),
            )

    def pending(self, uid: str) -> list[tuple[int, Message]]:
        rows = self.database.execute("SELECT seq, request FROM outbox WHERE refusal IS NULL ORDER BY seq")
        return [(seq, request) for seq, text in rows if (request := json.loads(text))["uid"] == uid]

    def settle(self, seq: int, refusal: str | None) -> None:
        with self.database:
            self.database.execute("UPDATE outbox SET refusal = ? WHERE seq = ?", (refusal, seq))
            self.database.execute("DELETE FROM outbox WHERE seq = ? AND refusal IS NULL", (seq,))
