"""Random transactions, run on an indexed database and on a twin that has plain tables only."""
import random
import sqlite3

import pytest

from indexes import assert_in_step, command, create, keys, refused, schema, stats
from support import column, connect, rounds, rows, scalar

# What follows CREATE TABLE docs, the index's options, and the key. None holds its own text.
SOURCES = {
    "integer key": ("(k INTEGER PRIMARY KEY, u UNIQUE, a, b, p REFERENCES owners {})", "", "k"),
    "text key": ("(k TEXT PRIMARY KEY, u UNIQUE, a TEXT, b, p REFERENCES owners {})", "", "k"),
    "without rowid": ("(k TEXT COLLATE NOCASE PRIMARY KEY, u UNIQUE ON CONFLICT REPLACE, a, b, "
                      "p REFERENCES owners {}) WITHOUT ROWID", "", "k"),
    "no key": ("(k, u UNIQUE, a, b, p REFERENCES owners {})", "", "rowid"),
    "chosen key": ("(k UNIQUE, u, a, b, p REFERENCES owners {}, n INTEGER PRIMARY KEY)",
                   ", content_rowid=k", "k"),
    "own text": (None, "", "rowid"),
}
OPTIONS = ["", ", buffer=0", ", tiny=1, buffer=0, sample=1", ", tiny=1, buffer=40, sample=4"]
CLAUSES = ["", "", "OR REPLACE", "OR REPLACE", "OR IGNORE", "OR FAIL", "OR ROLLBACK"]

TRIGGERS = [
    "AFTER INSERT ON docs BEGIN UPDATE docs SET a = a || 'c' WHERE k = new.k; END",
    "AFTER UPDATE OF b ON docs BEGIN UPDATE docs SET a = old.a WHERE k = new.k; END",
    "AFTER DELETE ON docs BEGIN DELETE FROM docs WHERE u = old.u + 1; END",
    "BEFORE INSERT ON docs WHEN new.u = 3 BEGIN SELECT RAISE(IGNORE); END",
    "BEFORE INSERT ON docs BEGIN UPDATE docs SET b = 'bc' || b WHERE u = new.u; END",
    "AFTER UPDATE ON docs WHEN new.u = 5 BEGIN SELECT RAISE(ABORT, 'five'); END",
]
UNIQUE_INDEXES = ["(p, b)", "(length(b))", "(p) WHERE u > 9", "(b COLLATE NOCASE)"]


class Twins:
    def __init__(self, path, source, options, seed):
        self.path, self.chance = path, random.Random(seed)
        definition, more, self.key = SOURCES[source]
        self.own = definition is None
        self.index = "docs" if self.own else "idx"
        self.plain = sqlite3.connect(":memory:", isolation_level=None)
        self.plain.execute("PRAGMA foreign_keys = ON")
        self.db, self.other = self.open(), self.open()
        self.both("CREATE TABLE owners(id INTEGER PRIMARY KEY)")
        self.both("INSERT INTO owners VALUES (0), (1), (2), (3)")
        if self.own:
            self.plain.execute("CREATE TABLE docs(u, a, b)")
            self.db.execute(f"CREATE VIRTUAL TABLE docs USING dynsa(u UNINDEXED, a, b{options})")
        else:
            self.both("CREATE TABLE docs" + definition.format("ON DELETE CASCADE"))
            self.db.execute(
                f"CREATE VIRTUAL TABLE idx USING dynsa(a, b, content=docs{more}{options})")
            # Any trigger changes the order in which SQLite visits the rows of an UPDATE.
            for event in ("INSERT", "UPDATE", "DELETE"):
                self.plain.execute(
                    f"CREATE TRIGGER on_{event} AFTER {event} ON docs BEGIN SELECT 1; END")
        self.committed = []

    def open(self):
        db = connect(self.path)
        db.executescript("PRAGMA synchronous = OFF; PRAGMA journal_mode = WAL;"
                         "PRAGMA foreign_keys = ON")
        return db

    def both(self, sql, counters=False):
        print(sql)  # pytest shows the history of a failure
        outcomes = []
        for db in (self.db, self.plain):
            before = scalar(db, "SELECT last_insert_rowid()")
            try:
                outcome = [sorted(rows(db, sql), key=repr)]
                if counters:
                    changes, last = rows(db, "SELECT changes(), last_insert_rowid()")[0]
                    inserted = "INSERT" in sql and changes and "ROWID" not in self.definition()
                    outcome += [changes, last if inserted and "CONFLICT" not in sql
                                else last == before or "CONFLICT" in sql]
            except sqlite3.Error as error:
                outcome = [type(error), str(error)]
            outcomes.append((outcome, db.in_transaction))
        assert outcomes[0] == outcomes[1], sql

    def definition(self):
        return scalar(self.plain, "SELECT sql FROM sqlite_schema WHERE name = 'docs'")

    def value(self):
        pick = self.chance
        text = "".join(pick.choices("abc", k=pick.choice([0, 2, 5, 9, 40])))
        return pick.choice([f"'{text}'"] * 7 + ["NULL", f"CAST('{text}' AS BLOB)", "12"])

    def key_value(self):
        number = self.chance.randrange(-2, 14)
        if "k TEXT" in self.definition():
            return f"'{self.chance.choice('kK')}{number // 2}'"
        return str(number)

    def write(self):
        pick, key = self.chance, "rowid" if self.own else "k"
        names = f"{key}, u, a, b" + ("" if self.own else ", p")
        values = ", ".join(
            f"({self.key_value()}, {pick.randrange(20)}, {self.value()}, {self.value()}"
            + (")" if self.own else f", {pick.randrange(4)})") for _ in range(pick.randint(1, 4)))
        clause, at = pick.choice(CLAUSES), pick.randrange(30)
        where = pick.choice([f"{key} = {self.key_value()}", f"u % 3 = {at % 3}", "u >= 0"])
        change = pick.choice([
            f"a = {self.value()}", f"b = {self.value()}", f"u = {pick.randrange(20)}", "a = a",
            f"a = substr(a, 1, {at}) || 'cab' || substr(a, {at + 3})", "a = b, b = a",
            f"{key} = {self.key_value()}"])
        choices = [f"INSERT {clause} INTO docs({names}) VALUES {values}"] * 4
        choices += [f"UPDATE {clause} docs SET {change} WHERE {where}"] * 4
        choices += [f"DELETE FROM docs WHERE u % 5 = {at % 5}"]
        if not self.own:
            choices += [f"INSERT INTO docs({names}) VALUES {values} "
                        "ON CONFLICT DO UPDATE SET a = excluded.a RETURNING k, a"]
        self.both(pick.choice(choices), counters=True)

    def control(self):
        name = self.chance.choice("st")
        self.both(self.chance.choice(["BEGIN", "COMMIT", "COMMIT", "ROLLBACK", f"SAVEPOINT {name}",
                                      f"SAVEPOINT {name}", f"ROLLBACK TO {name}",
                                      f"ROLLBACK TO {name}", f"RELEASE {name}"]))

    def cascade(self):
        owner = self.chance.randrange(4)
        self.both(f"DELETE FROM owners WHERE id = {owner}")
        self.both(f"INSERT INTO owners VALUES ({owner})")

    def alter(self):
        pick, number = self.chance, self.chance.randrange(2)
        choices = [["CREATE TABLE side(x)", "ALTER TABLE side ADD y", "DROP TABLE side"],
                   [f"ALTER TABLE {self.index} RENAME TO away",
                    f"ALTER TABLE away RENAME TO {self.index}"],
                   ["SAVEPOINT d", f"DROP TABLE {self.index}", "ROLLBACK TO d", "RELEASE d"]]
        if self.own or pick.random() < 0.4:
            for sql in pick.choice(choices):
                self.db.execute(sql)
            return
        self.both(pick.choice([
            f"CREATE TRIGGER t{number} {pick.choice(TRIGGERS)}", f"DROP TRIGGER t{number}",
            f"CREATE UNIQUE INDEX u{number} ON docs{pick.choice(UNIQUE_INDEXES)}",
            f"DROP INDEX u{number}"]))

    def maintain(self):
        command(self.db, self.chance.choice(
            ["optimize", "optimize=0", "rebuild", "integrity-check", "cache_mb=1"]), self.index)

    def reconnect(self):
        if not self.db.in_transaction:
            self.db, self.other = self.other, self.db
            if self.chance.random() < 0.5:
                self.db.close()
                self.db = self.open()

    def compare(self, db, table):
        pattern = "".join(self.chance.choices("abc", k=self.chance.randrange(4)))
        texts = [[v.decode() if isinstance(v, bytes) else str(v) for v in row[1:] if v is not None]
                 for row in table]
        expected = [row for row, values in zip(table, texts) if any(pattern in v for v in values)]
        assert rows(db, f"SELECT dynsa_key, a, b FROM {self.index}(?) ORDER BY 1",
                    pattern) == expected
        count = sum(v.startswith(pattern + "a", at)
                    for values in texts for v in values for at in range(len(v)))
        assert scalar(db, "SELECT dynsa_count(?, ?)", self.index, pattern + "a") == count

    def step(self):
        actions = [self.write, self.control, self.cascade, self.alter, self.maintain,
                   self.reconnect]
        self.chance.choices(actions, [30, 14, 1, 3, 1, 3])[0]()
        table = rows(self.plain, f"SELECT {self.key}, a, b FROM docs ORDER BY 1 COLLATE BINARY")
        if not self.db.in_transaction:
            self.committed = table
        if self.chance.random() < 0.6:
            self.compare(self.db, table)
        if self.chance.random() < 0.2:
            self.compare(self.other, self.committed)


@pytest.mark.parametrize("options", OPTIONS)
@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize("seed", range(rounds(1)))
def test_random_transactions(tmp_path, source, options, seed):
    twins = Twins(tmp_path / "test.db", source, options, f"{source}{options}{seed}")
    for _ in range(500):
        twins.step()
    command(twins.db, "integrity-check", twins.index)
    twins.db.close()
    twins.other.close()


def test_a_rolled_back_creation_leaves_nothing(db):
    db.executescript("CREATE TABLE docs(id INTEGER PRIMARY KEY, body); BEGIN; SAVEPOINT s")
    before = schema(db)
    db.execute("CREATE VIRTUAL TABLE idx USING dynsa(body, content=docs, buffer=0)")
    db.execute("INSERT INTO docs VALUES (1, 'red kite')")
    assert keys(db, "red") == [1]
    db.execute("ROLLBACK TO s")
    db.execute("INSERT INTO docs VALUES (2, 'red deer')")
    db.execute("COMMIT")
    assert schema(db) == before
    assert keys(create(db, source=""), "red") == [2]


def test_a_commit_that_is_busy_can_be_tried_again(tmp_path):
    db = create(connect(tmp_path / "test.db", timeout=0), ", buffer=0")
    reader = connect(tmp_path / "test.db")
    reader.execute("BEGIN")
    assert keys(reader, "red") == [1, 2]
    db.execute("BEGIN")
    db.execute("INSERT INTO docs VALUES (4, 'red fox')")
    refused(db, "COMMIT", "locked")
    db.execute("DELETE FROM docs WHERE id = 1")
    reader.execute("COMMIT")
    db.execute("COMMIT")
    assert keys(reader, "red") == [2, 4]
    assert stats(reader)["queued"] == 0
    assert_in_step(db)


def test_queries_never_write_and_hold_no_lock(tmp_path):
    db = create(connect(tmp_path / "test.db", timeout=0))
    db.execute("INSERT INTO docs VALUES (4, 'red fox')")
    reader = connect(f"file:{tmp_path / 'test.db'}?mode=ro", uri=True)
    assert keys(reader, "red") == [1, 2, 4]
    assert stats(reader)["queued"] == 1
    command(db, "optimize")
    db.execute("DELETE FROM docs WHERE id = 2")
    assert keys(reader, "red") == [1, 4]
    db.execute("PRAGMA query_only = ON")
    assert scalar(db, "SELECT dynsa_count('idx', 'red')") == 2
    assert reader.total_changes == 0


def test_two_databases_given_the_same_statements_store_the_same_bytes():
    stored = []
    for threads, searches in ((1, False), (4, True)):
        db = create(connect(), f", tiny=1, buffer=64, threads={threads}")
        for i in range(200):
            db.execute("REPLACE INTO docs VALUES (?, ?)", (i * 7 % 60, f"row {i * i} of many"))
            if searches:
                keys(db, "of")
        stored.append(column(db, "SELECT data FROM idx_blocks ORDER BY id"))
    assert stored[0] == stored[1] != []


def test_a_drop_that_fails_half_done_leaves_the_transaction_sound(db):
    create(db, ", buffer=0", "CREATE TABLE docs(id TEXT PRIMARY KEY, body);"
           "INSERT INTO docs VALUES ('a', 'red kite'), ('b', 'red deer')")
    armed = []
    db.set_authorizer(lambda action, name, *_: sqlite3.SQLITE_DENY if armed and (
        action, name) == (sqlite3.SQLITE_DROP_TABLE, "idx_keys") else sqlite3.SQLITE_OK)
    db.executescript("BEGIN; DELETE FROM docs WHERE id = 'a'")
    armed.append(True)
    with pytest.raises(sqlite3.Error):
        db.execute("DROP TABLE idx")
    db.execute("COMMIT")
    assert_in_step(db)


def test_a_rename_that_is_interrupted_as_it_reads_the_config_loses_no_write(db):
    assert keys(create(db), "kite") == [1]
    db.set_trace_callback(lambda sql: db.interrupt() if "name,value" in sql else None)
    refused(db, "ALTER TABLE idx RENAME TO other", "interrupted")
    db.set_trace_callback(None)
    assert keys(db, "kite") == [1]
    db.execute("INSERT INTO docs VALUES (4, 'red owl')")
    assert_in_step(db)
