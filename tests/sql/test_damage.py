"""Any change to a shadow table gives an answer or an error that names the remedy.

'integrity-check' reports it unless it is harmless, 'rebuild' mends it, and DROP TABLE works.
"""
import contextlib
import ctypes
import ctypes.util
import faulthandler
import functools
import random
import sqlite3

import pytest

from indexes import command, refused, schema, stats
from support import column, connect, rounds, rows

SQLITE_CORRUPT_VTAB = 267
MOST_MEMORY = 16 << 20
MOST_SECONDS = 120

SOURCES = {
    "integer key": "CREATE TABLE docs(id INTEGER PRIMARY KEY, title, body)",
    "text key": "CREATE TABLE docs(id TEXT PRIMARY KEY, title, body) WITHOUT ROWID",
    "no key": "CREATE TABLE docs(id, title, body)",
    "own text": None,
}
ODD_VALUES = [None, 0, 1, 2, -1, 255, 2**31, 2**32, 2**62 - 2, 2**63 - 1, -2**63, 0.5, 1e308, "",
              "1", "red", '"docs" new."', b"", b"\0", b"\xff" * 500]
PATTERNS = ["", "e", "red", "kite deer"]
QUERIES = [
    "SELECT * FROM idx",
    "SELECT dynsa_key, body FROM idx WHERE rowid > 5 ORDER BY rowid DESC",
    "SELECT body FROM idx WHERE dynsa_key = 7",
    "SELECT dynsa_key FROM idx WHERE body LIKE '%d_k%'",
    "SELECT dynsa_snippet(idx, -1, '[', ']', '', 9) FROM idx('red -seal', 'words') ORDER BY rank",
    "SELECT dynsa_count('idx', 'e')",
    "SELECT * FROM dynsa_find('idx', 'ee')",
    "SELECT dynsa_stats('idx')",
    "SELECT * FROM dynsa_suffixes('idx') WHERE id = 1 AND col = 'body' AND pos = 2",
    "SELECT * FROM dynsa_suffixes('idx') WHERE rank > 400",
    "SELECT * FROM dynsa_repeats('idx', 9)",
    "SELECT * FROM dynsa_overlaps('idx', 'red kite deer', 6)",
]


def words(rng, count):
    return " ".join(rng.choices(["red", "kite", "deer", "grey", "seal", "é"], k=count))


def writes(source, rng, first_id):
    table, key = ("docs", "id") if SOURCES[source] else ("idx", "rowid")
    for new_id in range(first_id, first_id + 3):
        yield (f"INSERT INTO {table}({key}, title, body) VALUES ({new_id}, '{words(rng, 1)}', "
               f"'{words(rng, 6)}')")
    edited, deleted = rng.sample(range(1, first_id + 3), 2)
    yield f"UPDATE {table} SET body = body || ' red' WHERE {key} IN ({edited}, 1)"
    yield f"DELETE FROM {table} WHERE {key} = {max(deleted, 2)}"


@functools.cache
def sound_database(source, options, last_id=21):
    """With built, edited, masked and queued rows."""
    db, rng = connect(), random.Random(1)
    if SOURCES[source]:
        db.execute(SOURCES[source])
        options += ", content=docs"
    db.execute(f"CREATE VIRTUAL TABLE idx USING dynsa(title, body, {options})")
    for first_id in range(1, last_id, 3):
        for sql in writes(source, rng, first_id):
            db.execute(sql)
        if first_id == 13:
            command(db, "rebuild")
    assert stats(db)["trees"] > 0
    image = db.serialize()
    db.close()
    return image


def shadow_tables(db):
    return column(db, "SELECT name FROM sqlite_schema WHERE type = 'table' AND name GLOB 'idx_*'")


def garbled(rng, value):
    if isinstance(value, int):
        return rng.choice([value ^ 1 << rng.randrange(63), value ^ 1, value // 2])
    if not isinstance(value, (str, bytes)) or not value:
        return rng.choice(ODD_VALUES)
    at = rng.randrange(len(value))
    if isinstance(value, bytes):
        flipped = bytes([value[at] ^ 1 << rng.randrange(8)])
    else:
        flipped = chr(ord(value[at]) ^ 1 << rng.randrange(7))
    return rng.choice([value[:at], value + value, value[:at] + flipped + value[at + 1:]])


def damage_rows(db, rng):
    table = rng.choice(shadow_tables(db))
    names = column(db, "SELECT name FROM pragma_table_info(?)", table)
    stored = rows(db, f"SELECT * FROM {table}") or [[1] * len(names)]
    row, other = rng.choice([stored[0], stored[-1], *rng.choices(stored, k=4)]), rng.choice(stored)
    i = rng.randrange(len(names))
    update = f"UPDATE OR IGNORE {table} SET {names[i]} = ? WHERE {names[0]} = ?"
    copy = [*row[:i], garbled(rng, row[i]), *row[i + 1:]]
    steps = rng.choice([
        [(f"DELETE FROM {table} WHERE {names[0]} {rng.choice(['=', '>=', '<='])} ?", row[0])],
        [(update, rng.choice(ODD_VALUES), row[0])],
        [(update, garbled(rng, row[i]), row[0])],
        [(update, other[i], row[0]), (update, row[i], other[0])],
        [(f"UPDATE OR IGNORE {table} SET {names[i]} = ?", rng.choice(ODD_VALUES))],
        [(f"INSERT OR IGNORE INTO {table} VALUES ({','.join('?' * len(row))})",
          garbled(rng, row[0]), *copy[1:])],
    ])
    try:
        for sql, *values in steps:
            db.execute(sql, values)
    except sqlite3.IntegrityError:  # an id must be an integer
        return damage_rows(db, rng)
    return steps


def succeeds(db, sql):
    try:
        rows(db, sql)
    except sqlite3.Error as error:
        message = str(error)
        assert error.sqlite_errorcode == SQLITE_CORRUPT_VTAB or "out of date" in message, message
        assert "'rebuild'" in message
        return False
    return True


def assert_right(db, source):
    scan = "SELECT title, body FROM docs" if SOURCES[source] else "SELECT c0, c1 FROM idx_content"
    for pattern in PATTERNS:
        found = rows(db, "SELECT hex(title), hex(body) FROM idx(?) ORDER BY 1, 2", pattern)
        assert found == rows(db, f"""
            WITH scan(a, b) AS ({scan}) SELECT hex(a), hex(b) FROM scan
            WHERE instr(lower(a), ?1) OR instr(lower(b), ?1) ORDER BY 1, 2""", pattern)


def assert_drops(db):
    db.execute("BEGIN")
    db.execute("DROP TABLE idx")
    assert [name for _, name, _ in schema(db)
            if name != "docs" and "moved" not in name and "_altered_" not in name] == []
    db.execute("ROLLBACK")


def script(source, rng, first_id):
    return [*QUERIES, *writes(source, rng, first_id), *QUERIES[3:8],
            "INSERT INTO idx(idx) VALUES ('optimize')", *QUERIES]


def exercise(db, source, rng):
    """Whether every statement succeeds."""
    return all([succeeds(db, sql) for sql in script(source, rng, 100)])


def survives(db, source, rng):
    """Returns whether the check found the damage."""
    check = "INSERT INTO idx(idx) VALUES ('integrity-check')"
    if rng.random() < 0.5:  # on what it has cached
        for sql in QUERIES:
            succeeds(db, sql)
    harmless = succeeds(db, check)
    worked = exercise(db, source, rng)
    if harmless:
        assert worked and succeeds(db, check)
        assert_right(db, source)
    assert_drops(db)
    command(db, "rebuild")
    assert_right(db, source)
    assert all(succeeds(db, sql) for sql in [*writes(source, rng, 200), check])
    assert_drops(db)
    return not harmless


@pytest.fixture
def opened(tmp_path):
    """Opens a sound index, and then the connection that will damage it: the same or another."""
    library = ctypes.CDLL(ctypes.util.find_library("sqlite3"))
    library.sqlite3_memory_highwater.restype = ctypes.c_int64
    connections = []

    def close_all():
        while connections:
            connections.pop().close()

    def open_both(source, options, rng):
        close_all()
        faulthandler.dump_traceback_later(MOST_SECONDS, exit=True)
        path = tmp_path / "damaged.db"
        path.write_bytes(sound_database(source, options))
        for _ in range(2):
            connections.append(connect(path))
            connections[-1].executescript("PRAGMA synchronous=OFF; PRAGMA journal_mode=MEMORY")
            connections[-1].text_factory = lambda text: text.decode(errors="replace")
        if rng.random() < 0.5:
            assert_right(connections[0], source)
        return connections[0], rng.choice(connections)

    library.sqlite3_memory_highwater(True)
    before = library.sqlite3_memory_highwater(False)
    yield open_both
    faulthandler.cancel_dump_traceback_later()
    close_all()
    assert library.sqlite3_memory_highwater(False) - before < MOST_MEMORY


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize("options", ["tiny=1", "tiny=1, buffer=0", "sample=2"])
def test_damaged_rows(opened, source, options):
    found = 0
    for seed in range(rounds(20)):
        rng = random.Random(f"{source} {options} {seed}")
        db, vandal = opened(source, options, rng)
        print(seed, [damage_rows(vandal, rng) for _ in range(rng.choice([1, 1, 3]))])
        if rows(db, "SELECT 1 FROM idx_config WHERE name = 'format' AND value BETWEEN 2 AND 9e999 "
                    "AND typeof(value) = 'integer'"):
            refused(db, "INSERT INTO idx(idx) VALUES ('rebuild')", "upgrade the extension")
            assert_drops(db)
        else:
            found += survives(db, source, rng)
    assert found >= rounds(20) // 4


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize("options", ["tiny=1", "tiny=1, buffer=0"])
def test_blocks_of_another_time(opened, source, options):
    """Their checksums are right, so they reach the decoders."""
    with contextlib.closing(connect()) as other:
        other.deserialize(sound_database(source, options, 24))
        blocks = set(rows(other, "SELECT * FROM idx_blocks"))
    for seed in range(rounds(5)):
        rng = random.Random(f"{source} {options} {seed}")
        db, vandal = opened(source, options, rng)
        stored = dict(rows(db, "SELECT * FROM idx_blocks"))
        changed = sorted((key, data) for key, data in blocks if stored.get(key, data) != data)
        vandal.executemany("REPLACE INTO idx_blocks VALUES (?, ?)",
                           rng.choices(changed, k=rng.choice([1, 2, 20])))
        assert survives(db, source, rng)


ALTERATIONS = [
    "DELETE FROM {table}",
    "DROP TABLE {table}",
    "ALTER TABLE {table} RENAME TO moved",
    "ALTER TABLE {table} ADD COLUMN extra",
    "ALTER TABLE {table} RENAME COLUMN {first} TO other",
    "ALTER TABLE {table} RENAME COLUMN {last} TO other",
    "DROP TABLE {table}; CREATE TABLE {table}(other)",
    "ALTER TABLE {table} RENAME TO moved; CREATE TABLE {table} AS SELECT * FROM moved",
    "ALTER TABLE {table} RENAME TO moved; CREATE VIEW {table} AS SELECT * FROM moved",
]


@pytest.mark.parametrize("alteration", ALTERATIONS)
@pytest.mark.parametrize("source, table", [
    ("integer key", "idx_config"), ("no key", "idx_queue"), ("own text", "idx_blocks"),
    ("text key", "idx_keys")])
def test_altered_tables(opened, source, table, alteration):
    for seed in range(rounds(2)):
        rng = random.Random(f"{table} {alteration} {seed}")
        db, vandal = opened(source, "tiny=1", rng)
        first, *_, last = column(db, "SELECT name FROM pragma_table_info(?)", table)
        vandal.executescript(alteration.format(table=table, first=first, last=last))
        assert survives(db, source, rng)


def test_a_queue_that_is_about_to_run_out_of_numbers(opened):
    rng = random.Random(0)
    db, vandal = opened("integer key", "tiny=1, buffer=0", rng)
    vandal.execute("UPDATE idx_queue SET seq = ?", (2**62 - 2,))
    assert survives(db, "integer key", rng)


def test_a_table_can_be_set_aside_twice(opened):
    db, _ = opened("integer key", "tiny=1", random.Random(0))
    for _ in range(2):
        db.execute("ALTER TABLE idx_blocks ADD COLUMN extra")
        command(db, "rebuild")
    assert [rows(db, f"SELECT * FROM idx_blocks_altered_{i}") for i in (1, 2)] == [[], []]
    assert_right(db, "integer key")


def test_an_altered_table_of_text_is_left_alone(opened):
    db, _ = opened("own text", "tiny=1", random.Random(0))
    text = rows(db, "SELECT * FROM idx_content")
    db.execute("ALTER TABLE idx_content RENAME COLUMN c1 TO other")
    refused(db, "INSERT INTO idx(idx) VALUES ('rebuild')", "(id INTEGER PRIMARY KEY,c0,c1) again")
    assert rows(db, "SELECT * FROM idx_content") == text
    assert not exercise(db, "own text", random.Random(0))
    assert_drops(db)
    db.execute('ALTER TABLE idx_content RENAME COLUMN other TO "C1"')
    command(db, "rebuild")
    assert_right(db, "own text")


def test_a_table_of_the_user_is_not_taken_for_an_altered_one(opened):
    db, _ = opened("integer key", "tiny=1", random.Random(0))
    db.executescript("CREATE TABLE idx_keys(mine); INSERT INTO idx_keys VALUES (7)")
    command(db, "integrity-check")
    command(db, "rebuild")
    db.execute("DROP TABLE idx")
    assert rows(db, "SELECT * FROM idx_keys") == [(7,)]


@pytest.mark.parametrize("action", [
    "SELECT RAISE(IGNORE)", "SELECT RAISE(FAIL, 'no')", "SELECT RAISE(ROLLBACK, 'no')",
    "SELECT * FROM idx('e')", "DELETE FROM idx_blocks", "DELETE FROM idx_queue", "DELETE FROM docs",
    "INSERT INTO idx(idx) VALUES ('rebuild')"])
@pytest.mark.parametrize("table", ["idx_blocks", "idx_queue", "idx_keys"])
def test_triggers_on_shadow_tables(opened, table, action):
    rng = random.Random(table + action)
    db, vandal = opened("text key", "tiny=1", rng)
    vandal.execute(f"CREATE TRIGGER meddle BEFORE INSERT ON {table} BEGIN {action}; END")
    for sql in script("text key", rng, 50):
        with contextlib.suppress(sqlite3.DatabaseError):
            rows(db, sql)
    db.execute("DROP TRIGGER meddle")
    survives(db, "text key", rng)


@pytest.mark.parametrize("verdict", [sqlite3.SQLITE_OK, sqlite3.SQLITE_DENY, sqlite3.SQLITE_IGNORE])
def test_a_large_index_opens_whether_or_not_the_file_may_be_measured(db, verdict):
    asked = []

    def authorize(action, name, *_):
        if action != sqlite3.SQLITE_PRAGMA:
            return sqlite3.SQLITE_OK
        asked.append(name)
        return verdict

    db.execute("CREATE VIRTUAL TABLE idx USING dynsa(body)")
    db.execute("INSERT INTO idx VALUES (zeroblob(1100000))")
    db.set_authorizer(authorize)
    command(db, "integrity-check")
    assert "page_count" in asked
