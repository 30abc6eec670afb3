"""dynsa_count and dynsa_find."""
import sqlite3

import pytest

from searching import Raw, indexed
from support import rows, scalar


def find(db, pattern, name="idx"):
    occurrences = sorted(rows(db, "SELECT * FROM dynsa_find(?, ?)", name, pattern))
    assert scalar(db, "SELECT dynsa_count(?, ?)", name, pattern) == len(occurrences)
    return occurrences


@pytest.mark.parametrize("value, pattern, places", [
    ("aaaa", "AA", [(1, 2), (2, 2), (3, 2)]),
    ("Fuß fuss", "s", [(3, 1), (3, 1), (7, 1), (8, 1)]),
    ("Fuß fuss", "USS", [(2, 2), (6, 3)]),
    ("re\u0301sume\u0301 résumé", "é", [(2, 2), (7, 2), (11, 1), (15, 1)]),
    ("🎉🎉 東京", "東", [(4, 1)]),
    ("\ufeffa\r\nb", "b", [(5, 1)]),
    ("a\0\0b", "\0", [(2, 1), (3, 1)]),
    (Raw(b"na\xefve cat"), "CAT", [(7, 3)]),
    ("éaÉ".encode(), "É", [(4, 2)]),
    (10101, 101, [(1, 3), (3, 3)]),
    ("text", "", []), ("text", None, []), ("text", "texts", [])])
@pytest.mark.parametrize("queued", [0, 1])
def test_positions(db, value, pattern, places, queued):
    indexed(db, {7: (None, value)}, queued=queued)
    expected = [(7, "b", *place) for place in places]
    assert find(db, pattern) == expected
    assert rows(db, "SELECT * FROM dynsa_find('idx', ?) WHERE id = 7", pattern) == expected


def test_keys_columns_and_names(db):
    db.executescript("""
        ATTACH ':memory:' AS aux;
        CREATE TABLE aux."stock list"(sku TEXT PRIMARY KEY, "item name", note, "order");
        INSERT INTO aux."stock list" VALUES ('01', 'écrou nut', 'nut', 'nuts'), ('1', 'nut', 0, 0);
        CREATE VIRTUAL TABLE aux."stock idx"
            USING dynsa("item name", note UNINDEXED, "order", content='stock list');""")
    assert find(db, "nut", "aux.stock idx") == [
        ("01", "item name", 7, 3), ("01", "order", 1, 3), ("1", "item name", 1, 3)]
    assert rows(db, "SELECT pos FROM dynsa_find('stock idx', 'nut') WHERE id = '1'") == [(1,)]


def test_patterns_from_another_table(db):
    indexed(db, {1: ("one two", "two"), 2: ("two", None)})
    assert rows(db, """SELECT column1, count(*), dynsa_count('idx', column1)
                       FROM (VALUES ('one'), ('two'), ('six')), dynsa_find('idx', column1)
                       GROUP BY 1""") == [("one", 1, 1), ("two", 3, 3)]


def test_more_occurrences_than_are_held_at_once(db):
    db.execute("CREATE VIRTUAL TABLE idx USING dynsa(a, note UNINDEXED, b)")
    db.execute("INSERT INTO idx VALUES ('éA', 'a', ?), (NULL, 'a', x'4161'), ('b', 'a', 'b')",
               ["a" * 1_100_000])
    assert rows(db, """SELECT count(*), sum(pos), sum(id) FROM dynsa_find('idx', 'a')""") == [
        (1_100_002, 2 + 1_100_000 * 1_100_001 // 2 + 2, 1_100_003)]
    assert rows(db, "SELECT * FROM dynsa_find('idx', 'a') LIMIT 2") == [
        (1, "a", 2, 1), (1, "b", 1, 1)]


@pytest.mark.parametrize("sql", ["SELECT dynsa_count(?, 'x')", "SELECT * FROM dynsa_find(?, 'x')"])
@pytest.mark.parametrize("name", ["missing", "docs"])
def test_a_name_that_is_no_index(db, sql, name):
    indexed(db, {})
    with pytest.raises(sqlite3.OperationalError, match=name):
        rows(db, sql, name)
