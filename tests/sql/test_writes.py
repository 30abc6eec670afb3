"""Writes: which algorithm takes them, conflict clauses, and what the writer sees."""
import random
import sqlite3

import pytest

from indexes import assert_in_step, command, create, keys, refused, stats
from support import column, connect, rows, scalar


@pytest.fixture(params=["docs", "idx"])
def target(request):
    """The table to write to: the source, or an index that holds its own text."""
    return request.param


def holding(db, target, text, options=""):
    if target == "docs":
        db.execute("CREATE TABLE docs(id INTEGER PRIMARY KEY, title, body)")
        options += ", content=docs"
    db.execute(f"CREATE VIRTUAL TABLE idx USING dynsa(title, body{options})")
    db.execute(f"INSERT INTO {target}(rowid, title, body) VALUES (1, 'First', ?)", (text,))
    command(db, "optimize")


def work(db, *statements):
    """What the statements add to the counters of dynsa_stats."""
    before = stats(db)
    for sql in statements:
        db.execute(sql)
    after = stats(db)
    names = ("left_insertions", "record_removals", "factor_updates", "bulk_builds")
    return {name: after[name] - before[name] for name in names if after[name] != before[name]}


def prose(length):
    chance = random.Random(length)
    return "".join(chance.choices("abcdefghijklmnop ", k=length))


def edit(target, at, text, removed=0):
    return (f"UPDATE {target} SET body = substr(body, 1, {at}) || '{text}' || "
            f"substr(body, {at + removed + 1})")


def positions(db, pattern):
    return column(db, "SELECT pos FROM dynsa_find('idx', ?) ORDER BY 1", pattern)


def test_without_a_buffer_the_dynamic_algorithms_do_the_work(db, target):
    holding(db, target, prose(500), ", buffer=0")
    done = work(db, f"INSERT INTO {target}(rowid, body) VALUES (2, 'red kite')")
    assert list(done) == ["left_insertions"] and done["left_insertions"] >= len("red kite")
    assert work(db, f"DELETE FROM {target} WHERE rowid = 2") == {"record_removals": 1}
    assert [stats(db)[name] for name in ("queued", "masked", "trees")] == [0, 0, 1]
    command(db, "integrity-check")


@pytest.mark.parametrize("length", [12, 300, 70000])
@pytest.mark.parametrize("where, text, removed", [
    (0, "XYZ", 0), (0.5, "XYZ", 0), (1, "XYZ", 0), (0.5, "Größe", 3), (0, "", 2), (0.5, "", 2)])
def test_without_a_buffer_an_edit_is_a_factor_update(db, target, length, where, text, removed):
    holding(db, target, prose(length), ", buffer=0")
    at = int(where * length)
    assert list(work(db, edit(target, at, text, removed))) == ["factor_updates"]
    assert positions(db, text) == [at + 1] * bool(text)
    command(db, "integrity-check")


@pytest.mark.parametrize("length", [300, 70000])
def test_several_edits_of_a_row_in_one_transaction(db, target, length):
    holding(db, target, prose(length), ", buffer=0")
    done = work(db, "BEGIN", edit(target, 250, "XYZ"), f"UPDATE {target} SET title = 'Firsts'",
                "SAVEPOINT s", edit(target, 100, "QQQ"), "SELECT dynsa_count('idx', 'q')",
                "ROLLBACK TO s", edit(target, 10, "XYZ"), "COMMIT")
    assert done == {"factor_updates": 3}
    assert (positions(db, "xyz"), positions(db, "qq")) == ([11, 254], [])
    command(db, "integrity-check")


def test_an_edit_that_reached_the_trees_is_rolled_back(db, target):
    holding(db, target, prose(300), ", buffer=0")
    done = work(db, "BEGIN", edit(target, 100, "QQQ"), "INSERT INTO idx(idx) VALUES ('optimize')")
    assert (list(done), positions(db, "qqq")) == (["factor_updates"], [101])
    db.execute("ROLLBACK")
    assert work(db, edit(target, 20, "XYZ")) == {"factor_updates": 1}
    assert (positions(db, "xyz"), positions(db, "qq")) == ([21], [])
    command(db, "integrity-check")


def test_a_long_value_is_edited_in_place_by_default(db, target):
    holding(db, target, prose(300000))
    assert work(db, edit(target, 150000, "XYZ", 3))["factor_updates"] == 1
    assert positions(db, "xyz") == [150001]
    command(db, "integrity-check")


@pytest.mark.parametrize("encoding", ["UTF-8", "UTF-16le"])
def test_a_long_bound_value_is_read_in_any_encoding(db, encoding):
    text = "é" + prose(100000)
    db.execute(f"PRAGMA encoding = '{encoding}'")
    create(db, ", buffer=0")
    db.execute("INSERT INTO docs SELECT 4, ?1 WHERE length(hex(?1))", (text,))
    db.execute("UPDATE docs SET body = ?1 WHERE id = 4 AND length(hex(?1))", (text + "üxyz",))
    assert (stats(db)["factor_updates"], keys(db, "ÜXYZ")) == (1, [4])
    assert rows(db, "SELECT typeof(body), body FROM docs WHERE id = 4") == [("text", text + "üxyz")]
    command(db, "integrity-check")


def test_a_long_edit_drains_the_rows_that_wait_around_it(db, target):
    holding(db, target, prose(300000))
    db.execute(f"INSERT INTO {target}(rowid, body) VALUES (0, 'just before'), (2, 'just after')")
    db.execute(edit(target, 150000, "XYZ") + " WHERE rowid = 1")
    assert (stats(db)["queued"], keys(db, "just"), keys(db, "xyz")) == (0, [0, 2], [1])
    command(db, "integrity-check")


def test_a_write_that_changes_no_indexed_text_queues_nothing(db):
    create(db, source="CREATE TABLE docs(id INTEGER PRIMARY KEY, body COLLATE NOCASE, seen);"
                      "INSERT INTO docs VALUES (1, 'red', 0)", options=", fold=none")
    db.execute("UPDATE docs SET seen = 1, body = 'red'")
    assert stats(db)["queued"] == 0
    db.execute("UPDATE docs SET body = 'RED'")
    assert (keys(db, "RED"), keys(db, "red")) == ([1], [])


def test_the_queue_stays_within_the_buffer(db):
    create(db, ", buffer=100")
    waiting = set()
    for _ in range(30):
        db.execute("INSERT INTO docs(body) VALUES ('twenty bytes of text')")
        waiting.add(stats(db)["queued"])
    assert waiting == {0, 1, 2, 3, 4, 5}


@pytest.mark.parametrize("clause", ["", "OR ABORT", "OR FAIL", "OR IGNORE", "OR REPLACE",
                                    "OR ROLLBACK"])
@pytest.mark.parametrize("statement", [
    "INSERT {} INTO t(rowid, body) VALUES (2, 'new')",
    "INSERT {} INTO t(rowid, body) VALUES (7, 'new a'), (2, 'new b'), (8, 'new c')",
    "INSERT {} INTO t(rowid, body) VALUES ('x', 'new')",
    "INSERT {} INTO t(rowid, body) VALUES ('7', 'new a'), (9.0, 'new b'), (NULL, 1.5)",
    "UPDATE {} t SET rowid = 4, body = 'new' WHERE rowid = 1",
    "UPDATE {} t SET rowid = rowid + 2 WHERE rowid < 3",
    "UPDATE {} t SET rowid = 4"])
def test_conflict_clauses_on_own_text_act_as_on_a_plain_table(clause, statement):
    outcomes = []
    for kind in ("TABLE t(body)", "VIRTUAL TABLE t USING dynsa(body, buffer=0)"):
        db = connect()
        db.executescript(f"CREATE {kind}; INSERT INTO t(rowid, body) VALUES (1, 'a'), (2, 'b');"
                         "BEGIN; INSERT INTO t(rowid, body) VALUES (4, 'd')")
        try:
            outcome = db.execute(statement.format(clause)).rowcount
        except sqlite3.IntegrityError as error:
            outcome = error.sqlite_errorname
        outcomes.append((outcome, db.in_transaction, rows(db, "SELECT rowid, body FROM t")))
        db.commit()
    assert outcomes[0] == outcomes[1]
    assert rows(db, "SELECT rowid, body FROM t('') ORDER BY 1") == outcomes[0][2]
    command(db, "integrity-check", "t")


def test_own_text_keeps_types_and_columns_that_an_update_leaves_alone(db):
    db.execute("CREATE VIRTUAL TABLE t USING dynsa(a, b UNINDEXED, c)")
    values = [(value, value) for value in (None, "", b"", "x\0y", b"\xff", 7, 0.5)]
    db.executemany("INSERT INTO t(a, b) VALUES (?, ?)", values)
    assert scalar(db, "SELECT last_insert_rowid()") == len(values)
    db.execute("UPDATE t SET c = 'set'")
    db.execute("UPDATE t SET c = n FROM (SELECT 'joined' AS n)")
    assert rows(db, "SELECT a, b FROM t('joined') ORDER BY rowid") == values
    command(db, "integrity-check", "t")


@pytest.mark.parametrize("options", ["", ", buffer=0"])
@pytest.mark.parametrize("key", ["INTEGER", "INT"])
def test_the_writer_sees_its_own_counters(db, options, key):
    create(db, options, f"CREATE TABLE docs(id {key} PRIMARY KEY, body)")
    counters = "SELECT last_insert_rowid(), changes()"
    assert rows(db, "INSERT INTO docs(rowid, body, id) VALUES (50, 'a', 50), (60, 'b', 60) "
                    "RETURNING id") == [(50,), (60,)]
    assert rows(db, counters) == [(60, 2)]
    db.execute("BEGIN")
    assert rows(db, "UPDATE docs SET body = 'c' RETURNING body") == [("c",), ("c",)]
    assert keys(db, "c") == [50, 60]
    assert rows(db, counters) == [(60, 2)]
    db.execute("COMMIT")
    command(db, "rebuild")
    db.execute("DELETE FROM docs")
    assert rows(db, counters) == [(60, 2)]


@pytest.mark.parametrize("recursive", ["ON", "OFF"])
@pytest.mark.parametrize("early", [True, False])
@pytest.mark.parametrize("unique", ["(tag)", "(tag COLLATE NOCASE)", "(lower(tag))", "(twice)",
                                    "(tag) WHERE tag > 'a'", "(tag, kind)"])
def test_replace_on_any_unique_index_leaves_no_ghost(db, unique, early, recursive):
    db.executescript(f"""PRAGMA recursive_triggers = {recursive};
        CREATE TABLE docs(id INTEGER PRIMARY KEY, tag, body, kind NOT NULL DEFAULT 1,
                          twice AS (tag || tag));
        INSERT INTO docs(tag, body) VALUES ('x', 'red kite'), ('y', 'red deer'), ('z', 'seal')""")
    steps = [f"CREATE UNIQUE INDEX u ON docs{unique}",
             "CREATE VIRTUAL TABLE idx USING dynsa(body, content=docs, buffer=0)"]
    db.executescript(";".join(steps if early else steps[::-1]))
    db.execute("BEGIN")
    db.execute("REPLACE INTO docs(tag, body, kind) VALUES ('x', 'red fox', NULL)")
    assert keys(db, "red") == [2, 4]
    db.execute("COMMIT")
    db.execute("UPDATE OR REPLACE docs SET tag = 'y' WHERE id = 3")
    assert keys(db, "red") == [4]
    assert_in_step(db)


def test_a_trigger_may_search_for_the_row_that_it_deletes(db):
    create(db).executescript("""
        CREATE TABLE log(found);
        CREATE TRIGGER late AFTER DELETE ON docs BEGIN
            INSERT INTO log SELECT group_concat(body) FROM idx('red');
        END;
        DELETE FROM docs WHERE id = 1""")
    assert column(db, "SELECT found FROM log") == ["red deer"]
    assert_in_step(db)


def test_the_indexes_get_ahead_of_a_newer_trigger_that_stops_rows(db):
    create(db).executescript("""
        CREATE VIRTUAL TABLE twin USING dynsa(body, content=docs);
        CREATE TRIGGER late AFTER INSERT ON docs BEGIN SELECT RAISE(IGNORE); END;
        DELETE FROM docs WHERE id = 1""")
    version = scalar(db, "PRAGMA schema_version")
    db.execute("INSERT INTO docs VALUES (4, 'red fox')")
    assert keys(db, "red") == keys(db, "red", "twin") == [2, 4]
    assert scalar(db, "PRAGMA schema_version") == version


@pytest.mark.parametrize("clause", ["", "OR IGNORE", "OR FAIL"])
def test_a_null_key_is_refused_whole(db, clause):
    create(db, source="CREATE TABLE docs(id TEXT PRIMARY KEY, body)").execute("BEGIN")
    refused(db, f"INSERT {clause} INTO docs VALUES (NULL, 'red')", "docs.id is NULL")
    assert scalar(db, "SELECT count(*) FROM docs") == 0
    assert_in_step(db)


@pytest.mark.parametrize("buffer", [0, 65536])
@pytest.mark.parametrize("raw", [
    b"\xef\xbb\xbfCaf\xc3\xa9 one\nline two\n", b"Caf\xc3\xa9 one\r\nline two\r\n",
    b"Caf\xe9 one\nline two\xa0", b"Caf\xc3 one\rline two\x1a"])
def test_files_as_they_are_saved_are_indexed_whole(db, raw, buffer):
    create(db, f", buffer={buffer}", "CREATE TABLE docs(body)")
    db.execute("INSERT INTO docs VALUES (CAST(? AS TEXT))", (raw,))
    assert stats(db)["text_bytes"] == len(raw)
    for pattern in ("CAF", " ONE", "line two"):
        assert scalar(db, "SELECT upper(substr(body, pos, length)) FROM docs, "
                          "dynsa_find('idx', ?)", pattern) == pattern.upper()
    assert column(db, "SELECT rowid FROM idx(CAST(? AS TEXT))", raw) == [1]
    db.execute("DELETE FROM docs")
    assert_in_step(db, "rowid")


def test_own_text_takes_only_an_integer_for_a_rowid(db):
    db.executescript("CREATE VIRTUAL TABLE idx USING dynsa(body); INSERT INTO idx VALUES ('red')")
    for rowid in ("x", 1.5, 1e30):
        refused(db, "UPDATE idx SET rowid = ?", "datatype mismatch", rowid)
    db.execute("UPDATE idx SET rowid = 7.0")
    assert keys(db, "red") == [7]
