"""The search box, and rank."""
import math
import sqlite3

import pytest

from searching import indexed, offsets, steps, with_words
from support import column, rows, scalar

TOOLS = {1: ("Claw hammer", "steel head, ash handle"), 2: ("Mallet", "ash head - ash handle"),
         3: ("Saw", 'a 22" steel blade'), 4: ("金槌", "steel"), 5: (None, None)}


@pytest.mark.parametrize("typed, expected", [
    ("HEAD steel", [1]), ("  claw\t\nash ", [1]), ("金\u3000steel", [4]), ('"ash head"', [2]),
    ('"head ash"', []), ("steel -hammer", [3, 4]), ('ash -"steel head"', [2]), ("ash -", [2]),
    ('22"', [3]), ('"steel', []), ('" steel', [3]), ("-steel", [2]), ("ash -ash", []),
    ("ash ash ash", [1, 2]), ("", [1, 2, 3, 4]), (' "" ', [1, 2, 3, 4]), ("saw OR claw", []),
    (None, []), (22, [3])])
def test_what_people_type(db, typed, expected):
    indexed(db, TOOLS, queued=2)
    assert column(db, "SELECT rowid FROM idx(?, 'words') ORDER BY rowid", typed) == expected


def test_the_mode_is_for_the_argument_alone(db):
    indexed(db, TOOLS)
    assert column(db, "SELECT rowid FROM idx('ash', 'words') WHERE b MATCH 'ash head'") == [2]
    assert column(db, "SELECT rowid FROM idx('ash head', NULL)") == [2]


def test_a_pasted_page(db):
    words = [f"<{n}>" for n in range(20_000)]
    indexed(db, {1: (" ".join(words), None), 2: (" ".join(words[1:]), None)})
    assert column(db, "SELECT rowid FROM idx(?, 'words')", " ".join(words * 2)) == [1]


@pytest.mark.parametrize("sql, message", [
    ("idx('x', 'word')", "unknown search mode 'word'; give 'words'"),
    ("idx WHERE idx IN ('x', 'y') AND dynsa_mode = 'words'", "one pattern"),
    ("idx('x') WHERE rank MATCH 'bm25(2, 1)'", "ORDER BY rank")])
def test_errors(db, sql, message):
    indexed(db, TOOLS)
    with pytest.raises(sqlite3.OperationalError, match=message):
        rows(db, "SELECT * FROM " + sql)


def bm25(table, patterns, columns=(0, 1)):
    sizes = {key: sum(map(len, values)) for key, values in table.items()}
    average = sum(sizes.values()) / len(table)
    ranks = dict.fromkeys(table, 0)
    for pattern in patterns:
        counts = {key: sum(len(offsets("none", values[c], pattern)) for c in columns)
                  for key, values in table.items()}
        holding = sum(map(bool, counts.values()))
        weight = max(math.log((len(table) - holding + 0.5) / (holding + 0.5)), 1e-6)
        for key, count in counts.items():
            damping = 1.2 * (0.25 + 0.75 * sizes[key] / average)
            ranks[key] -= weight * count * 2.2 / (count + damping)
    return ranks


def assert_ranks(db, source, expected):
    ranks = dict(rows(db, "SELECT rowid, rank FROM " + source))
    assert ranks and ranks == pytest.approx({key: expected[key] for key in ranks})


def test_rank_is_bm25_and_follows_changes():
    db, table = with_words(300)
    assert_ranks(db, "idx('w0x w3x -w9x', 'words')", bm25(table, ["w0x", "w3x"]))
    assert_ranks(db, "idx WHERE a MATCH 'w2x' AND b LIKE '%w1%'", bm25(table, ["w2x"], [0]))
    assert_ranks(db, "idx('w2x')", bm25(table, ["w2x"]))
    db.execute("DELETE FROM docs WHERE id < 0")
    table = {key: values for key, values in table.items() if key >= 0}
    assert_ranks(db, "idx('w2x')", bm25(table, ["w2x"]))


def test_rank_in_a_join_counts_the_rows_once():
    db, _ = with_words(2000)
    join = "FROM docs CROSS JOIN idx ON idx.rowid = id AND idx MATCH 'w2x'"
    assert scalar(db, f"SELECT sum(rank) {join}") == pytest.approx(
        scalar(db, "SELECT sum(rank) FROM idx('w2x')"))
    assert steps(db, f"SELECT sum(rank) {join}")[1] < 1.5 * steps(db, f"SELECT sum(id) {join}")[1]


def test_rank_is_null_without_a_pattern(db):
    indexed(db, TOOLS)
    for source in ("idx", "idx('')", "idx WHERE a LIKE '%saw%'"):
        assert set(column(db, "SELECT rank FROM " + source)) == {None}


def test_a_column_named_rank_hides_it(db):
    db.execute("CREATE VIRTUAL TABLE crew USING dynsa(name, rank)")
    db.execute("INSERT INTO crew VALUES ('Ada', 'pilot')")
    assert rows(db, "SELECT rank, dynsa_rank < 0 FROM crew WHERE rank MATCH 'lot'") == [
        ("pilot", 1)]
