"""Which plans are chosen, and that every way of running a search gives the same rows."""
import itertools
import sqlite3

import pytest

from searching import found, holding, indexed, plan, steps, with_words
from support import column, rows, scalar

COUNT = 6000
WORDS = ["x", "w0x", "w1x", "w5x", "w30x", "w300x", "nowhere"]


@pytest.fixture(scope="module", params=[1, 10**15], ids=["dense ids", "sparse ids"])
def words(request):
    db, table = with_words(COUNT, request.param)
    assert found(db, "idx MATCH 'nowhere'") == []
    yield db, table
    db.close()


@pytest.mark.parametrize("sql, expected", [
    ("idx WHERE idx MATCH :p", ["0:match"]),
    ("idx WHERE b MATCH 'x'", ["0:match:1"]),
    ("idx(:p)", ["0:pattern"]),
    ("idx(:p, 'words') ORDER BY rank", ["0:words pattern", "B-TREE"]),
    ("idx WHERE a LIKE :p AND b GLOB '*x*' AND idx MATCH 'y'", ["0:match like:0 glob:1"]),
    ("idx WHERE idx IN ('x', :p)", ["0:in"]),
    ("idx WHERE a MATCH :p OR b LIKE '%x%'", ["MULTI-INDEX OR", "0:match:0", "0:like:1"]),
    ("idx WHERE idx MATCH 'x' AND (a MATCH 'longer' OR b MATCH 'longer')", ["0:match"]),
    ("idx WHERE a MATCH :p AND NOT b MATCH 'x'", ["0:match:0"]),
    ("idx(:p) ORDER BY rowid LIMIT 5", ["1:pattern"]),
    ("idx(:p) WHERE rowid < 9 ORDER BY dynsa_key DESC", ["2:pattern to"]),
    ("idx WHERE rowid = 1 AND dynsa_key = 1", ["0:rowid"]),
    ("idx WHERE a MATCH :p AND rowid IN (SELECT id FROM docs)", ["3:match:0 /"]),
    ("docs JOIN idx ON idx.rowid = id WHERE idx MATCH :p", ["3:match", "SEARCH docs"]),
    ("docs JOIN idx ON dynsa_key = id WHERE idx MATCH :p AND docs.b = 1", ["3:match", "SEARCH"]),
    ("docs JOIN idx ON idx.rowid = id WHERE idx.a MATCH 'e' AND docs.b = 1", ["0:match:0 rowid"]),
    ("docs LEFT JOIN idx ON idx.rowid = id AND idx MATCH :p", ["SCAN docs", "0:match rowid"]),
    ("docs WHERE id IN (SELECT rowid FROM idx(:p))", ["SEARCH docs", "0:pattern"]),
    ("idx, docs WHERE idx MATCH docs.a", ["SCAN docs", "0:match"]),
    ("idx, docs WHERE idx MATCH docs.a AND idx MATCH 'x'", ["SCAN docs", "0:match match"]),
    ("idx WHERE NOT idx MATCH :p", ["0:all"]),
    ("idx WHERE a LIKE :p ESCAPE '!'", ["0:all"]),
    ("idx CROSS JOIN docs WHERE idx MATCH docs.a", ["0:all"]),
])
def test_plans(db, sql, expected):
    indexed(db, {})
    db.execute("CREATE INDEX by_b ON docs(b)")
    text = plan(db, "SELECT * FROM " + sql, *["%x%"] * (":p" in sql))
    at = 0
    for part in expected:
        at = text.index(part, at)
    assert ("B-TREE" in text) == ("B-TREE" in expected)
    assert ("MULTI-INDEX" in text) == ("MULTI-INDEX OR" in expected)


def test_a_text_key_is_looked_up(db):
    indexed(db, {}, key="id TEXT PRIMARY KEY COLLATE NOCASE")
    assert "0:key" in plan(db, "SELECT 1 FROM docs CROSS JOIN idx ON id = dynsa_key")
    assert "B-TREE" in plan(db, "SELECT 1 FROM idx('x') ORDER BY dynsa_key")


def test_a_warm_match_runs_no_sql_and_is_planned_once(words):
    db, table = words
    sql = "SELECT rowid FROM idx WHERE idx MATCH ?"
    seen = []
    db.set_authorizer(lambda *action: seen.append(action) or sqlite3.SQLITE_OK)
    rows(db, sql, "w1x")
    db.set_trace_callback(seen.append)
    seen.clear()
    assert sorted(column(db, sql, "w300x")) == holding(table, "w300x")
    db.set_trace_callback(None)
    db.set_authorizer(None)
    assert len(seen) == 1


def test_patterns_intersect_and_subtract(words):
    db, table = words
    for first, second in itertools.product(WORDS, WORDS):
        both = holding(table, first, second)
        assert found(db, "idx MATCH ? AND idx MATCH ?", first, second) == both
        assert column(db, "SELECT rowid FROM idx(?, 'words') ORDER BY rowid",
                      f"{first} -{second}") == sorted(set(holding(table, first)) - set(both))


def test_alternatives(words):
    db, table = words
    for word in WORDS:
        either = set(holding(table, word, "w2x") + holding(table, word, "w40x"))
        assert found(db, "idx MATCH ? AND idx IN ('w2x', 'w40x')", word) == sorted(either)


def test_order_and_bounds(words):
    db, table = words
    keys = sorted(table)
    for word in WORDS:
        expected = holding(table, word)
        assert column(db, "SELECT rowid FROM idx(?) ORDER BY rowid", word) == expected
        assert column(db, "SELECT rowid FROM idx(?) ORDER BY rowid DESC", word) == expected[::-1]
        for low, high in ((5, 9), (100, 5000)):
            within = [key for key in expected if keys[low] < key <= keys[high]]
            condition = f"idx MATCH ? AND rowid > {keys[low]} AND rowid <= {keys[high]}"
            assert found(db, condition, word) == within
            assert column(db, f"SELECT rowid FROM idx WHERE {condition} ORDER BY rowid DESC",
                          word) == within[::-1]


def test_a_scan_that_gives_way_to_the_index_at_any_row(words):
    db, table = words
    keys, expected = sorted(table), holding(table, "w1x")[:400]
    for count in range(2, 400):
        assert column(db, "SELECT rowid FROM idx('w1x') WHERE rowid <= ? ORDER BY rowid",
                      keys[count]) == [key for key in expected if key <= keys[count]]


@pytest.mark.parametrize("sql", [
    "idx('x') LIMIT 20", "idx('x w0 -w9', 'words') LIMIT 20",
    "idx('x') ORDER BY rowid DESC LIMIT 20",
    "idx WHERE b LIKE '%w%x%' LIMIT 20", "idx('w300x x w0 -w9', 'words')"])
def test_few_rows_take_few_steps(words, sql):
    result, count = steps(words[0], "SELECT rowid FROM " + sql)
    assert result and count < COUNT / 4


def test_frequent_patterns_are_not_tested_row_by_row(words):
    db, table = words
    one, alone = steps(db, "SELECT count(*) FROM idx('w1x')")
    two, together = steps(db, "SELECT count(*) FROM idx('w1x w0x', 'words')")
    assert two == [(len(holding(table, "w0x", "w1x")),)] != one
    assert together < 2 * alone


def test_many_cursors_at_once(words):
    db, table = words
    cursors = [db.execute(f"SELECT rowid FROM idx('w{n}x')") for n in range(20, 40)]
    for n, cursor in enumerate(cursors, 20):
        assert sorted(key for key, in cursor) == holding(table, f"w{n}x")


CHANGES = ["DELETE FROM docs WHERE id % 3 = 0",
           "UPDATE docs SET a = 'other', b = 'other' WHERE id % 3 = 0",
           "DELETE FROM docs WHERE id % 3 = 0; INSERT INTO idx(idx) VALUES ('optimize')",
           "DELETE FROM docs WHERE id % 3 = 0; INSERT INTO idx(idx) VALUES ('rebuild')",
           "ROLLBACK TO start"]


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("query", ["rowid FROM idx('w0x')", "rowid FROM idx('w0x') ORDER BY rowid",
                                   "rowid FROM idx('w0x x -none', 'words') WHERE rank < 0",
                                   "DISTINCT id FROM dynsa_find('idx', 'w0x') WHERE pos > 0"])
def test_writes_under_an_open_cursor(query, change):
    db, table = with_words(900)
    if "ROLLBACK" in change:
        db.execute("DELETE FROM docs WHERE id % 3 = 0")
        db.execute("SAVEPOINT start")
        db.executemany("INSERT INTO docs VALUES (?, ?, ?)",
                       [(key, *table[key]) for key in table if key % 3 == 0])
    cursor = db.execute("SELECT " + query)
    before = [key for key, in cursor.fetchmany(7)]
    for statement in change.split("; "):
        db.execute(statement)
    before += cursor.fetchone()  # Python has stepped to this row already
    after = [key for key, in cursor]
    assert sorted(after) == [key for key in holding(table, "w0x") if key % 3 and key not in before]


@pytest.mark.parametrize("sql", ["SELECT count(*) FROM idx('x -w', 'words')",
                                 "SELECT count(*) FROM idx('x') WHERE rank > 0",
                                 "SELECT count(*) FROM idx WHERE NOT idx MATCH 'x'",
                                 "SELECT count(*) FROM dynsa_find('idx', 'x') WHERE pos < 0"])
def test_an_interrupt_stops_a_search_and_leaves_the_next_one_right(words, sql):
    db, _ = words
    total = steps(db, sql)[1]
    for stop in (total // 50, total // 2):
        ticks = itertools.count()
        db.set_progress_handler(lambda: next(ticks) == stop and db.interrupt(), 1)
        with pytest.raises(sqlite3.OperationalError, match="interrupt"):
            rows(db, sql)
        db.set_progress_handler(None, 1)
        assert scalar(db, sql) == 0
