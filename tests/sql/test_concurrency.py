"""Processes that share a file, writers that are killed, and changes under open cursors."""
import multiprocessing
import random
import sqlite3
import time

import pytest

from indexes import assert_in_step, command, create
from support import column, connect, rounds, rows, scalar

PROCESSES = multiprocessing.get_context("fork")
# Each transaction adds its number to `commits`.
SOURCE = "CREATE TABLE docs(id INTEGER PRIMARY KEY, body); CREATE TABLE commits(number)"
MODES = [(journal, options) for journal in ("WAL", "DELETE")
         for options in (", tiny=1", ", buffer=0")]


def open_shared(path):
    db = connect(path, timeout=600)
    db.execute("PRAGMA synchronous = OFF")
    return db


def make_shared(path, journal, options):
    create(open_shared(path), options, f"PRAGMA journal_mode = {journal}; {SOURCE}").close()
    return path


def change(db, chance):
    key, text = chance.randrange(60), "".join(chance.choices("redal", k=chance.randrange(60)))
    db.execute(*chance.choices([
        ("REPLACE INTO docs VALUES (?, ?)", (key, text)),
        ("UPDATE docs SET body = substr(body, 1, 9) || ? || substr(body, 14) WHERE id = ?",
         (text[:5], key)),
        ("DELETE FROM docs WHERE id = ?", (key,)),
        ("INSERT INTO idx(idx) VALUES (?)", (chance.choice(["optimize", "rebuild"]),))],
        [20, 10, 5, 1])[0])


def assert_snapshot(db, chance):
    pattern = "".join(chance.choices("redal", k=2))
    assert rows(db, "SELECT rowid, body FROM idx(?) ORDER BY 1", pattern) == rows(
        db, "SELECT id, body FROM docs WHERE instr(body, ?) ORDER BY 1", pattern)
    assert scalar(db, "SELECT dynsa_count('idx', 'e') = "
                  "total(length(body) - length(replace(body, 'e', ''))) FROM docs")


def write(path, seed, transactions, acknowledged):
    db, chance = open_shared(path), random.Random(seed)
    for _ in range(transactions):
        for ending in ["ROLLBACK"] * (chance.random() < 0.2) + ["COMMIT"]:
            db.execute("BEGIN IMMEDIATE")
            for _ in range(chance.randint(1, 5)):
                change(db, chance)
            db.execute("INSERT INTO commits VALUES (?)", (seed,))
            assert_snapshot(db, chance)
            db.execute(ending)
        acknowledged.value += 1


def read(path, seed, done):
    db, chance = open_shared(path), random.Random(seed)
    while not done.is_set():
        db.execute("BEGIN")
        first = rows(db, "SELECT rowid, body FROM idx('e') ORDER BY 1")
        time.sleep(0.002)
        assert_snapshot(db, chance)
        assert rows(db, "SELECT rowid, body FROM idx('e') ORDER BY 1") == first
        db.execute("COMMIT")
        time.sleep(0.004)


def start(target, *arguments):
    process = PROCESSES.Process(target=target, args=arguments, daemon=True)
    process.start()
    return process


@pytest.mark.parametrize("journal, options", MODES)
def test_processes_write_and_read_one_file(tmp_path, journal, options):
    path, done = make_shared(tmp_path / "test.db", journal, options), PROCESSES.Event()
    readers = [start(read, path, seed, done) for seed in range(2)]
    writers = [start(write, path, seed, rounds(25), PROCESSES.RawValue("i")) for seed in range(3)]
    for process in writers:
        process.join()
    done.set()
    for process in readers:
        process.join()
    assert [process.exitcode for process in writers + readers] == [0] * 5
    db = open_shared(path)
    assert scalar(db, "SELECT count(*) FROM commits") == 3 * rounds(25)
    assert_in_step(db)


@pytest.mark.parametrize("journal, options", MODES)
def test_a_killed_writer_loses_no_acknowledged_commit(tmp_path, journal, options):
    path, chance = make_shared(tmp_path / "test.db", journal, options), random.Random(1)
    for seed in range(rounds(4)):
        acknowledged = PROCESSES.RawValue("i")
        writer = start(write, path, seed, 10**9, acknowledged)
        while acknowledged.value == 0 and writer.is_alive():
            time.sleep(0.001)
        time.sleep(chance.random() / 100)
        writer.kill()
        writer.join()
        assert writer.exitcode == -9
        db = open_shared(path)
        assert scalar(db, "SELECT count(*) - ? FROM commits WHERE number = ?",
                      acknowledged.value, seed) in (0, 1)
        assert scalar(db, "PRAGMA integrity_check") == "ok"
        assert_in_step(db)
        db.close()


def test_a_reader_keeps_its_snapshot_while_the_trees_are_replaced(tmp_path):
    path, chance = make_shared(tmp_path / "test.db", "WAL", ", tiny=1"), random.Random(1)
    reader, writer = open_shared(path), open_shared(path)
    writer.executemany("INSERT INTO docs VALUES (?, ?)", [(i, f"red {i}") for i in range(300)])
    cursor = reader.execute("SELECT rowid, body FROM idx('red')")
    found = cursor.fetchmany(3)
    for _ in range(50):
        change(writer, chance)
    writer.execute("DELETE FROM docs WHERE id > 100")
    command(writer, "rebuild")
    assert scalar(reader, "SELECT dynsa_count('idx', 'red ')") == 300
    assert sorted(found + cursor.fetchall()) == [(i, f"red {i}") for i in range(300)]
    assert_in_step(reader)


CURSORS = ["rowid FROM idx('e')", "rowid FROM idx('e') ORDER BY rowid DESC",
           "rowid, rank, dynsa_snippet(idx, 0, '[', ']', '', 9) FROM idx('e -x', 'words')",
           "rowid, body FROM idx WHERE body LIKE '%e%'", "rowid, body FROM idx",
           "DISTINCT id FROM dynsa_find('idx', 'e') WHERE pos > 0"]
CONTROLS = ["BEGIN", "COMMIT", "ROLLBACK", "SAVEPOINT s", "ROLLBACK TO s", "RELEASE s"]


@pytest.mark.parametrize("options", ["", ", tiny=1", ", tiny=1, buffer=0"])
@pytest.mark.parametrize("seed", range(rounds(1)))
def test_open_cursors_outlive_writes_commits_and_rollbacks(db, options, seed):
    """A row that nothing touches comes exactly once; any other, once at most."""
    chance, untouched, cursors, finished = random.Random(seed), set(range(100, 160)), [], 0
    create(db, options, SOURCE)
    db.executemany("INSERT INTO docs VALUES (?, 'deer')", [(key,) for key in untouched])
    for _ in range(600):
        if len(cursors) < 4:
            cursors.append((db.execute("SELECT " + chance.choice(CURSORS)), []))
        if chance.random() < 0.7:
            change(db, chance)
        else:
            try:
                db.execute(chance.choice(CONTROLS))
            except sqlite3.OperationalError as error:
                assert "transaction" in str(error) or "no such savepoint" in str(error)
        cursor, seen = entry = chance.choice(cursors)
        try:
            batch = cursor.fetchmany(chance.randint(1, 15))
        except sqlite3.OperationalError as error:  # SQLite's answer to an undone schema change
            assert "abort due to ROLLBACK" in str(error)
            cursors.remove(entry)
            continue
        seen += [row[0] for row in batch]
        if not batch:
            assert len(seen) == len(set(seen)) and untouched <= set(seen)
            cursors.remove(entry)
            finished += 1
    assert finished > 10
    assert column(db, "PRAGMA integrity_check") == ["ok"]
    assert_in_step(db)
