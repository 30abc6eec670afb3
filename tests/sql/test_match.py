"""MATCH in all its forms, on the text that people really have."""
import sqlite3

import pytest

from searching import Raw, found, indexed
from support import column, connect, rows, scalar

PETS = {1: ("Cat flap", "fits any door"), 2: ("Dog bed", "a cat will take it"),
        3: ("Bird seed", None), 4: (None, None), 5: ("", "dog lead")}


@pytest.fixture(params=[0, 3], ids=["built", "queued"])
def pets(db, request):
    return indexed(db, PETS, queued=request.param)


def test_the_three_forms(pets):
    assert found(pets, "idx MATCH 'CAT'") == [1, 2]
    assert found(pets, "b MATCH 'CAT'") == [2]
    assert rows(pets, "SELECT * FROM idx(?)", "seed") == [("Bird seed", None)]
    assert rows(pets, "SELECT idx, dynsa_key FROM idx WHERE idx = 'seed'") == [("seed", 3)]


def test_no_match_spans_two_values(pets):
    for pattern in ("flapfits", "flap fits", "flap\0fits", "doordog"):
        assert found(pets, "idx MATCH ?", pattern) == []


def test_empty_and_null_patterns(pets):
    assert found(pets, "idx MATCH ''") == [1, 2, 3, 5]
    assert found(pets, "b MATCH ''") == [1, 2, 5]
    assert found(pets, "NOT idx MATCH ''") == [4]
    assert found(pets, "idx MATCH ?", None) == found(pets, "idx = ?", None) == []
    assert found(pets, "NOT a MATCH ?", None) == [1, 2, 3, 4, 5]


@pytest.mark.parametrize("condition, expected", [
    ("idx MATCH 'cat' AND idx MATCH 'g'", [2]),
    ("idx MATCH 'cat' AND idx MATCH 'z'", []),
    ("a MATCH 'dog' OR b MATCH 'dog' OR idx MATCH 'do'", [1, 2, 5]),
    ("NOT idx MATCH 'CAT'", [3, 4, 5]),
    ("NOT b MATCH 'CAT'", [1, 3, 4, 5]),
    ("idx MATCH 'd' AND NOT (a MATCH 'dog' OR b MATCH 'dog')", [1, 3]),
    ("idx MATCH 'SEED' OR a IS NULL", [3, 4]),
    ("CASE WHEN idx MATCH 'cat' THEN a MATCH 'dog' ELSE a MATCH 'bird' END", [2, 3]),
    ("idx IN ('cat', 'dog', NULL, 'do')", [1, 2, 5]),
    ("idx IN (SELECT 'cat' UNION SELECT 'lead') AND a MATCH 'dog'", [2]),
    ("idx IN ('cat', 'seed') AND idx IN ('bird', 'bed', 'lead')", [2, 3]),
    ("idx IN (SELECT NULL)", []),
    ("idx = 'cat' OR idx = 'flap'", [1, 2]),
    ("idx MATCH 'cat' AND rowid IN (2, 3, 4, '2')", [2]),
])
def test_conditions(pets, condition, expected):
    assert found(pets, condition) == expected


def test_joins_and_subqueries(pets):
    pets.executescript("CREATE TABLE q(p); INSERT INTO q VALUES ('CAT'), ('seed'), (NULL), ('z')")
    for source in ("q JOIN idx ON idx MATCH p", "idx(p), q", "idx CROSS JOIN q ON idx MATCH p"):
        assert rows(pets, f"SELECT p, idx.rowid FROM {source} ORDER BY 2") == [
            ("CAT", 1), ("CAT", 2), ("seed", 3)]
    assert column(pets, "SELECT (SELECT count(*) FROM idx(p)) FROM q") == [2, 1, 0, 0]
    assert column(pets, """SELECT f.rowid FROM docs LEFT JOIN idx AS f
                           ON f.rowid = id AND f.a MATCH 'ed'""") == [None, 2, 3, None, None]
    assert column(pets, """SELECT id FROM docs JOIN idx AS f ON f.rowid = id
                           WHERE f.idx MATCH 'FLAP' OR id = 4 ORDER BY id""") == [1, 4]
    assert column(pets, """SELECT x.rowid FROM idx('cat') AS x JOIN idx AS y ON x.rowid = y.rowid
                           WHERE NOT y.idx MATCH 'bed' AND NOT x.idx MATCH 'seed'""") == [1]


@pytest.mark.parametrize("pattern", ["cat", b"cat", 7, 7.5])
def test_a_pattern_argument_holds_when_sqlite_tests_it_again(db, pattern):
    indexed(db, {1: ("cat 7.5", "x"), 2: ("cat 7.5", "y"), 3: ("dog", "x")})
    many = " AND ".join(["idx MATCH 'x'"] * 20)
    select = "SELECT rowid, dynsa_highlight(idx, 1, '[', ']') FROM idx"
    assert rows(db, f"{select}(?) WHERE {many}", pattern) == [(1, "[x]")]
    assert rows(db, f"{select}(?, 'Words') WHERE {many}", pattern) == [(1, "[x]")]
    assert rows(db, f"{select}(?) WHERE rowid = 2 OR dynsa_key = 3", pattern) == [(2, "y")]


@pytest.mark.parametrize("value", [2, 2.0, 2.5, "2", " 2.0", "2x", "", b"2", None, -1e30, 1e30,
                                   -2**63, 2**63 - 1, float(2**63), -2.5, 2**53 + 1, float(2**53)])
@pytest.mark.parametrize("operator", ["=", "<", "<=", ">", ">="])
def test_rowids_compare_as_in_a_plain_table(db, operator, value):
    indexed(db, {key: ("x", None) for key in (-2**63, -3, -2, 0, 2, 3, 2**53 + 1, 2**63 - 1)})
    expected = column(db, f"SELECT id FROM docs WHERE id {operator} ?", value)
    assert found(db, f"rowid {operator} ?", value) == expected
    assert found(db, f"rowid {operator} ? AND a MATCH 'x'", value) == expected


def test_text_keys(db):
    indexed(db, {"K-1": ("oak", None), "007": ("oak ash", None), "k-2": ("elm", None)}, queued=1,
            key="id TEXT PRIMARY KEY")
    keys = "SELECT dynsa_key FROM idx"
    assert column(db, f"{keys}('oak') ORDER BY dynsa_key") == ["007", "K-1"]
    assert rows(db, "SELECT a, dynsa_key FROM idx WHERE dynsa_key = 'k-2'") == [("elm", "k-2")]
    assert column(db, f"{keys} WHERE dynsa_key = 'k-1'") == []
    assert column(db, f"{keys} WHERE dynsa_key = 'k-1' COLLATE NOCASE") == ["K-1"]
    assert column(db, f"{keys}('ash') WHERE dynsa_key IN ('007', 'K-1', NULL)") == ["007"]
    assert column(db, "SELECT id FROM docs JOIN idx('elm') ON dynsa_key = id") == ["k-2"]


@pytest.mark.parametrize("text, patterns, strangers", [
    ("雨の日に傘を忘れた", ["傘", "の日", "た"], ["日の"]),
    ("用python写脚本", ["n写", "用", "本"], ["写n"]),
    ("서울 지하철", ["하", "울 지"], ["ㅎ", "처"]),
    ("ok👍🏽done🎉", ["👍", "🏽d", "🎉"], ["👎"]),
    ('a "b" OR c*: NEAR(d-e) 5% o\'f', ['"', '"b" OR', "c*:", "NEAR(", "-", "%", "'"], ["d*", "_"]),
    ("ДОБРОЕ утро, ΟΔΟΣ, Maße", ["доброе УТ", "οδος", "MASSE", "οδοσ"], ["maze"]),
    ("cafe\u0301 か\u3099", ["café", "e\u0301", "が"], ["cafe", "か"]),
    ("one\0two\0\0", ["two", "e\0t", "\0\0"], ["onetwo", "\0\0\0"]),
    ("\ufeffid,name\r\n1,Ann\r\n", ["id,", "\ufeffid", "name\r\n1", "ann"], ["name\n"]),
    (Raw("Señor Müller GmbH".encode("latin-1")), ["or m", "ller gmbh", "se", b"\xf1or"], ["ñ"]),
    (b"\x89PNG\r\n\0\xff", ["PNG", b"\0\xff"], ["png"]),
    (20481.5, ["048", 81, 1.5], ["50"]),
])
@pytest.mark.parametrize("queued", [0, 1])
def test_kinds_of_text(db, text, patterns, strangers, queued):
    indexed(db, {1: (text, None)}, queued=queued)
    for pattern in patterns + strangers:
        expected = [1] if pattern in patterns else []
        for condition in ("idx MATCH ?", "a MATCH ? AND rowid = 1", "(idx MATCH ?) = 1",
                          "(a MATCH ?) = 1"):
            assert found(db, condition, pattern) == expected, (condition, pattern)


@pytest.mark.parametrize("fold, pattern, expected", [
    ("none", "Søren", [1]), ("none", "søren", []), ("case", "SØREN", [1]), ("case", "soren", []),
    ("accents", "soren", [1]), ("accents", "wifi", [2]), ("accents", "ガス", [2]),
    ("case", "wifi", [])])
def test_folds(db, fold, pattern, expected):
    indexed(db, {1: ("Søren", None), 2: ("ＷｉＦｉ", "ｶﾞｽ")}, f", fold={fold}")
    assert found(db, "idx MATCH ?", pattern) == expected
    assert found(db, "NOT NOT idx MATCH ?", pattern) == expected


def test_a_pattern_of_a_megabyte(db):
    text = "Ab" * 500_000
    indexed(db, {1: (text + "c", None), 2: (text[2:] + "c", None)})
    assert found(db, "a MATCH ?", text) == found(db, "(a MATCH ?) = 1", text) == [1]
    assert found(db, "a MATCH ? AND a MATCH 'bc' AND rowid = 2", text) == []
    assert found(db, "a MATCH 'bc' AND rowid = 2") == [2]
    assert found(db, "a MATCH 'z' AND rowid = 2") == []


def test_an_unindexed_column_is_returned_but_not_searched(db):
    db.execute("CREATE VIRTUAL TABLE idx USING dynsa(a, note UNINDEXED)")
    db.execute("INSERT INTO idx VALUES ('plum', 'pear')")
    assert rows(db, "SELECT * FROM idx('plum')") == [("plum", "pear")]
    for condition in ("idx MATCH 'pear'", "note MATCH 'pear'"):
        assert found(db, condition) == found(db, condition + " AND rowid = 1") == []
        assert found(db, "NOT " + condition) == [1]
    assert found(db, "note LIKE '%pear%'") == [1]


def test_update_and_delete_by_match(db):
    db.execute("CREATE VIRTUAL TABLE idx USING dynsa(a)")
    db.execute("INSERT INTO idx VALUES ('plum'), ('pear'), ('rebuild')")
    db.execute("UPDATE idx SET a = upper(a) WHERE idx = 'rebuild'")
    db.execute("UPDATE idx SET a = dynsa_highlight(idx, 0, '[', ']') WHERE idx MATCH 'ea'")
    db.execute("DELETE FROM idx WHERE a MATCH 'um'")
    assert column(db, "SELECT a FROM idx") == ["p[ea]r", "REBUILD"]


@pytest.mark.parametrize("encoding", ["UTF-16le", "UTF-16be"])
def test_a_utf16_database(db, encoding):
    db.execute(f"PRAGMA encoding = '{encoding}'")
    indexed(db, {1: ("Grüße 🎉", 42), 2: ("猫", b"\xff\0a")}, queued=1)
    assert rows(db, "SELECT *, dynsa_highlight(idx, 0, '[', ']') FROM idx('SSE 🎉 4', 'words')") == [
        ("Grüße 🎉", 42, "Grü[ße] [🎉]")]
    assert found(db, "NOT idx MATCH '猫'") == found(db, "a LIKE '%ü_e%'") == [1]
    assert rows(db, "SELECT * FROM dynsa_find('idx', '🎉')") == [(1, "a", 7, 1)]


def test_a_view_in_an_untrusted_schema(db):
    indexed(db, PETS)
    db.execute("""CREATE VIEW v AS SELECT dynsa_highlight(idx, 0, '[', ']'), pos,
                  dynsa_count('idx', 'e') FROM idx('seed'), dynsa_find('idx', 'seed')""")
    db.execute("PRAGMA trusted_schema = OFF")
    assert rows(db, "SELECT * FROM v") == [("Bird [seed]", 6, 5)]


def test_a_reader_sees_each_commit(tmp_path):
    writer = indexed(connect(tmp_path / "db"), PETS)
    reader = connect(f"file:{tmp_path}/db?mode=ro", uri=True)
    assert found(reader, "idx MATCH 'cat'") == [1, 2]
    writer.execute("UPDATE docs SET a = iif(id = 1, 'flap', 'catnip') WHERE id IN (1, 4)")
    assert found(reader, "idx MATCH 'cat'") == [2, 4]
    assert scalar(reader, "SELECT dynsa_count('idx', 'cat')") == 2


def test_a_row_that_vanished_unseen_asks_for_a_rebuild(db):
    indexed(db, {1: ("él", None)})
    assert found(db, "idx MATCH 'l'") == [1]
    triggers = rows(db, "SELECT name, sql FROM sqlite_schema WHERE type = 'trigger'")
    for name, _ in triggers:
        db.execute(f'DROP TRIGGER "{name}"')
    db.execute("DELETE FROM docs")
    for _, sql in triggers:
        db.execute(sql)
    for sql in ("SELECT a FROM idx('l')", "SELECT pos FROM dynsa_find('idx', 'l')"):
        with pytest.raises(sqlite3.DatabaseError, match="rebuild"):
            rows(db, sql)
