"""Makes a small database with every kind of stored state: make_fixture.py fixtures/format-N.db

Run it once, when a format is new. From then on the file stands for the databases that users have.
"""
import random
import sys
from pathlib import Path

from indexes import command, stats
from support import connect

# Each index, the table that takes its writes, and that table's key.
INDEXES = [("docs_idx", "docs", "id"), ("tasks_idx", "tasks", "uid"), ("notes", "notes", "rowid")]
SCHEMA = """
    PRAGMA page_size = 1024;
    CREATE TABLE docs(id INTEGER PRIMARY KEY, title, body, url UNIQUE);
    CREATE TABLE tasks(uid TEXT PRIMARY KEY, title, body) WITHOUT ROWID;
    CREATE VIRTUAL TABLE docs_idx USING dynsa(title, body, url UNINDEXED, content=docs);
    CREATE VIRTUAL TABLE tasks_idx USING dynsa(title, body, content=tasks, fold=accents, sample=8);
    CREATE VIRTUAL TABLE notes USING dynsa(title, body, fold=none, sample=1);
    CREATE VIRTUAL TABLE logs USING dynsa(title, body, tiny=1);"""
WORDS = "red kite deer grey seal hare Größe crème カメラ 17".split()


def fill(db, index, table, key):
    chance = random.Random(index)

    def text(words):
        return " ".join(chance.choices(WORDS, k=words))

    def insert(number, title, body):
        db.execute(f"INSERT INTO {table}({key}, title, body) VALUES (?, ?, ?)",
                   (number, title, body))

    def edit(number, word):
        db.execute(f"UPDATE {table} SET body = substr(body, 1, 500) || ? || substr(body, 510) "
                   f"WHERE {key} = ?", (word, number))

    for number in range(1, 41):
        insert(number * number, [text(2), None, "", b"red\0\xff", 17][number % 5],
               text(300 if number < 3 else 25))
    command(db, "rebuild", index)
    command(db, "buffer=0", index)
    insert(-5, "inserted", text(5))
    edit(1, " edited ")
    db.execute(f"DELETE FROM {table} WHERE {key} = 9")
    command(db, "buffer=65536", index)
    db.execute(f"DELETE FROM {table} WHERE {key} = 16")
    command(db, "optimize=0", index)
    insert(2000, "queued", text(5))
    edit(4, " queued ")
    db.execute(f"DELETE FROM {table} WHERE {key} = 25")
    reached = stats(db, index)
    assert all(reached[name] for name in ("bulk_builds", "left_insertions", "factor_updates",
                                          "record_removals", "masked", "queued")), reached


def fill_with_filters(db):
    """Only `tiny` gives several trees, and so filters, to this little text."""
    chance = random.Random(0)
    for _ in range(3):
        db.execute("INSERT INTO logs(body) VALUES (?)", (" ".join(chance.choices(WORDS, k=60)),))
        command(db, "optimize=0", "logs")
    db.execute("UPDATE logs SET body = replace(body, substr(body, 90, 20), ' edited ') "
               "WHERE rowid = 3")
    command(db, "optimize=0", "logs")


def make(path):
    db = connect(path)
    db.executescript("PRAGMA synchronous = OFF;" + SCHEMA)
    for index in INDEXES:
        fill(db, *index)
    fill_with_filters(db)
    db.execute("VACUUM")
    db.close()


if __name__ == "__main__":
    Path(sys.argv[1]).unlink(missing_ok=True)
    make(sys.argv[1])
