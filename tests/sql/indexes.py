"""Shared by the tests of writing: they index `docs` as `idx`, and compare the two."""
import json
import sqlite3
import subprocess

import pytest

from support import EXTENSION, column, rows, scalar

DOCS = """
    CREATE TABLE docs(id INTEGER PRIMARY KEY, body TEXT);
    INSERT INTO docs VALUES (1, 'red kite'), (2, 'red deer'), (3, 'grey seal');"""


def create(db, options="", source=DOCS):
    db.executescript(f"{source}; CREATE VIRTUAL TABLE idx USING dynsa(body, content=docs{options})")
    return db


def command(db, text, index="idx"):
    db.execute(f"INSERT INTO {index}({index.split('.')[-1]}) VALUES (?)", (text,))


def stats(db, index="idx"):
    return json.loads(scalar(db, "SELECT dynsa_stats(?)", index))


def keys(db, pattern, index="idx"):
    return column(db, f"SELECT dynsa_key FROM {index}(?) ORDER BY 1", pattern)


def schema(db):
    return rows(db, "SELECT type, name, sql FROM sqlite_schema ORDER BY name")


def refused(db, sql, words, *values):
    with pytest.raises(sqlite3.Error) as failure:
        rows(db, sql, *values)
    assert words in str(failure.value)


def needs_rebuild(db):
    for sql in ("SELECT rowid FROM idx('e')", "SELECT dynsa_count('idx', 'e')",
                "SELECT * FROM dynsa_find('idx', 'e')"):
        refused(db, sql, "'rebuild'")


def assert_in_step(db, key="id", index="idx", source="docs", body="body"):
    """The index finds in lowercase text what a scan does, and passes its own check."""
    for pattern in ("", "e", "red", "al"):
        scanned = rows(db, f"SELECT {key}, {body} FROM {source} WHERE instr({body}, ?) ORDER BY 1",
                       pattern)
        indexed = rows(db, f"SELECT dynsa_key, body FROM {index}(?) ORDER BY 1", pattern)
        assert indexed == scanned
    command(db, "integrity-check", index)


def shell(path, script, load=True):
    """What the sqlite3 shell prints for a script."""
    done = subprocess.run(["sqlite3", "-bail", "-batch", "-init", "/dev/null", str(path)],
                          input=f".load '{EXTENSION}'\n" * load + script, text=True,
                          capture_output=True)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def filter_blocks(db, index="idx"):
    return column(db, f"SELECT data FROM {index}_blocks WHERE id >> 28 & 15 = 6")
