"""dynsa_suffixes, dynsa_repeats and dynsa_overlaps, against brute force."""
import json
import os
import random
import re
import sqlite3
from collections import defaultdict

import pytest

from searching import FOLDS, Raw, bound, bytes_of, fold, indexed, is_blob, put
from support import column, connect, rounds, rows, scalar

SUFFIXES = "SELECT rank, id, col, pos, lcp, bwt, suffix FROM dynsa_suffixes('idx')"
REPEATS = ("SELECT CAST(text AS BLOB), typeof(text), length, occurrences, rows "
           "FROM dynsa_repeats('idx', ?)")
# Letters that fold one by one. Some share their first bytes in UTF-8, some their last.
ALPHABETS = ["ab", "aAb\0", "éÉèe©", "猫狫狸a", "ßsSﬁfi", "🚲🚳a"]
ODD_BYTES = [b"a", b"\xc3", b"\xa9", b"\xc3\xa9", b"\xff", b"\xbf"]
KEYS = {"id INTEGER PRIMARY KEY": lambda n: n - 3, "id TEXT PRIMARY KEY": lambda n: f"0{n}"}


def records(table):
    return [(key, name, value) for key, values in table.items()
            for name, value in zip("ab", values) if value is not None]


def held(mode, value):
    return value if is_blob(value) else fold(mode, value)


def characters(data, blob=False):
    return re.findall(b"." if blob else b"[\xc0-\xff][\x80-\xbf]*|.", data, re.DOTALL)


def assert_suffixes(found, mode, table):
    texts = {(key, name): held(mode, value) for key, name, value in records(table)}
    assert sorted(row[1:4] for row in found) == sorted(
        (*record, at + 1) for record, text in texts.items() for at in range(len(text)))
    before = b""
    for expected_rank, (rank, key, name, pos, lcp, bwt, suffix) in enumerate(found, 1):
        text = texts[key, name]
        assert (rank, suffix) == (expected_rank, text[pos - 1:]) and before <= suffix
        assert lcp == len(os.path.commonprefix([before, suffix]))
        assert bwt == (text[pos - 2] if pos > 1 else None)
        before = suffix


def naive_repeats(mode, table, least):
    places = defaultdict(list)
    for key, _, value in records(table):
        # A BLOB's byte is the same character as a TEXT's only if that is one byte long.
        units = [object(), *characters(held(mode, value), is_blob(value)), object()]
        for start in range(1, len(units)):
            for end in range(start + least, len(units)):
                places[tuple(units[start:end])].append(
                    (units[start - 1], units[end], key, is_blob(value)))
    found = []
    for word, seen in places.items():
        lefts, rights, keys, kinds = map(set, zip(*seen))
        if len(lefts) > 1 and len(rights) > 1:
            found.append((b"".join(word), "text" if False in kinds else "blob", len(word),
                          len(seen), len(keys)))
    return sorted(found)


def numbered(mode, value, as_bytes):
    """The units that are compared, each with the position of the character that it comes from."""
    return [(unit, position)
            for position, character in enumerate(characters(bytes_of(value), is_blob(value)), 1)
            for unit in characters(character if as_bytes else fold(mode, character), as_bytes)]


def naive_overlaps(mode, table, query, least):
    found = []
    for key, name, value in records(table):
        ours, theirs = (numbered(mode, side, is_blob(value)) for side in (value, query))
        for i, j in ((i, j) for i in range(len(ours)) for j in range(len(theirs))):
            if i and j and ours[i - 1][0] == theirs[j - 1][0]:
                continue
            shared = len(os.path.commonprefix([[unit for unit, _ in side]
                                               for side in (ours[i:], theirs[j:])]))
            if shared >= least and (length := ours[i + shared - 1][1] - ours[i][1] + 1) >= least:
                found.append((key, name, ours[i][1], theirs[j][1], length))
    return sorted(found)


def overlaps(db, query, least):
    place, value = bound(query)
    return sorted(rows(db, f"SELECT * FROM dynsa_overlaps('idx', {place}, ?)", value, least))


def stats(db):
    return json.loads(scalar(db, "SELECT dynsa_stats('idx')"))


def random_value(chance, alphabet, odd):
    text = "".join(chance.choices(alphabet, k=chance.randrange(14)))
    raw = b"".join(chance.choices(ODD_BYTES, k=chance.randrange(10)))
    return chance.choice([text] * 6 + [None, text.encode()] + [Raw(raw), raw] * 2 * odd)


def churned(seed, odd):
    """Yields a connection and its table, with rows stored, queued, masked and optimized in turn."""
    chance = random.Random(seed)
    mode, alphabet = FOLDS[seed % 3], chance.choice(ALPHABETS)
    declaration, key_of = chance.choice(list(KEYS.items()))

    def values():
        return random_value(chance, alphabet, odd), random_value(chance, alphabet, odd)

    table = {key_of(n): values() for n in range(chance.randrange(9))}
    db = indexed(connect(), table, f", fold={mode}, buffer={chance.choice([0, 60, 9999])}",
                 key=declaration)
    for turn in range(4):
        yield db, mode, table, "".join(chance.choices(alphabet, k=16))
        for key in map(key_of, chance.sample(range(10), 3)):
            table[key] = values()
            put(db, key, table[key])
        db.execute("DELETE FROM docs WHERE id = ?", (key,))
        del table[key]
        if turn == 2:
            db.execute("INSERT INTO idx(idx) VALUES ('optimize')")
    db.close()


@pytest.mark.parametrize("odd", [False, True], ids=["utf8", "any bytes"])
def test_suffixes_and_repeats_equal_brute_force(odd):
    for seed in range(rounds(45)):
        for db, mode, table, _ in churned(seed, odd):
            assert_suffixes(rows(db, SUFFIXES), mode, table)
            for least in 1, 3:
                assert sorted(rows(db, REPEATS, least)) == naive_repeats(mode, table, least), seed


def test_overlaps_equal_brute_force():
    for seed in range(rounds(45)):
        for db, mode, table, query in churned(seed, odd=False):
            for least in 1, 3:
                assert overlaps(db, query, least) == naive_overlaps(mode, table, query, least), seed


def looked_up(db, count):
    """One statement per row, so that each is answered by the stored tree and its samples."""
    found = [rows(db, SUFFIXES + " WHERE rank = ?", rank)[0] for rank in range(1, count + 1)]
    for row in found:
        assert rows(db, SUFFIXES + " WHERE id = ? AND col = ? AND pos = ?", *row[1:4]) == [row]
    return found


@pytest.mark.parametrize("sample", [1, 2, 3, 8, 64])
def test_the_stored_array_follows_every_change(db, sample):
    chance = random.Random(sample)
    letters = "ab" if sample % 2 else "acgt"

    def text(most):
        return "".join(chance.choices(letters, k=chance.randrange(most)))

    table = {1: ("ctctgc", "cacgacg"), 2: ("a" * 90, text(150))}
    indexed(db, table, f", buffer=0, sample={sample}")
    for turn in range(rounds(120)):
        key = chance.randrange(4)
        if key not in table:
            table[key] = (text(20), chance.choice([text(150), *(b for _, b in table.values())]))
            put(db, key, table[key])
        elif turn % 6 == 5 and len(table) > 1:
            del table[key]
            db.execute("DELETE FROM docs WHERE id = ?", (key,))
        else:
            a, b = table[key]
            at = chance.choice([0, len(b), chance.randint(0, len(b))])
            table[key] = (a, b[:at] + text(5) + b[at + chance.randrange(4):])
            db.execute("UPDATE docs SET b = ? WHERE id = ?", (table[key][1], key))
        scanned = rows(db, SUFFIXES)
        assert_suffixes(scanned, "case", table)
        if turn % 15 == 0:
            assert looked_up(db, len(scanned)) == scanned
        assert [stats(db)[name] for name in ("trees", "queued", "masked")] == [1, 0, 0]
    assert all(stats(db)[name] for name in ("left_insertions", "record_removals", "factor_updates"))


@pytest.mark.parametrize("queued", [0, 1])
@pytest.mark.parametrize("declaration", KEYS)
def test_conditions_select_what_a_plain_table_would(db, declaration, queued):
    first, second = map(KEYS[declaration], (4, 5))
    table = {first: ("Banana", "nab"), second: (None, "ananas")}
    indexed(db, table, queued=queued, key=declaration)
    db.execute("CREATE TABLE plain(rank INTEGER, id, col TEXT, pos INTEGER, lcp, bwt, suffix)")
    db.execute("INSERT INTO plain " + SUFFIXES)
    numbers = [-1, 0, 1, 2.5, 3.0, "4", 15, 16, 2**32 + 1, 2**63 - 1, -1e300, None, "x", b"3"]
    conditions = ["rank = ?", "rank > ?", "rank >= ?", "rank < ?", "rank <= ?", "id = ?", "pos = ?",
                  "rank BETWEEN 3 AND ?", "rank IN (9, ?, 2)", f"rank = ? OR id = {second!r}",
                  f"id = {first!r} AND pos = ?", f"id = {first!r} AND col = 'b' AND pos = ?",
                  f"id = {first!r} AND col = ?", f"id = {first!r} AND rank > ?",
                  "id = ? AND col = 'B' COLLATE NOCASE"]
    for condition in conditions:
        for value in [*numbers, first, "a", "A"]:
            for order in "rank", "rank DESC":
                rest = f" WHERE {condition} ORDER BY {order}"
                expected = rows(db, "SELECT * FROM plain" + rest, value)
                assert rows(db, SUFFIXES + rest, value) == expected, (condition, value)


def genome(length, seed=1):
    return "".join(random.Random(seed).choices("acgt", k=length))


def polls(db, sql, *values):
    """The rows, and how often the extension looked for an interrupt: every so much work."""
    seen = []
    db.set_trace_callback(seen.append)
    found = rows(db, sql, *values)
    db.set_trace_callback(None)
    return found, sum(statement.endswith("SELECT 1") for statement in seen)


def test_look_ups_do_not_scan(db):
    text = genome(400_000)
    indexed(db, {1: (text, None)})
    scan = polls(db, "SELECT sum(pos) FROM dynsa_suffixes('idx')")[1]
    select = "SELECT rank, pos, substr(suffix, 1, 30) FROM dynsa_suffixes('idx') "
    for pos in 1, 200_000, 399_990:
        (row,), work = polls(db, select + "WHERE id = 1 AND col = 'a' AND pos = ?", pos)
        assert row[1:] == (pos, text[pos - 1:pos + 29].encode()) and work < scan / 50
        found, work = polls(db, select + "WHERE rank = ?", row[0])
        assert found == [row] and work < scan / 50
    for rest in ("ORDER BY rank LIMIT 5", "WHERE rank BETWEEN 70000 AND 70004",
                 "WHERE id = 1 LIMIT 5"):
        found, work = polls(db, select + rest)
        assert len(found) == 5 and work < scan / 50


def test_a_look_up_sees_the_value_as_it_is_now(db):
    indexed(db, {1: ("a" + genome(200), None)}, ", buffer=0")
    sql = "SELECT substr(suffix, 1, 1) FROM dynsa_suffixes('idx') WHERE id = 1 AND pos = 1"
    for statement, first in [("BEGIN", b"a"), ("UPDATE docs SET a = 'x' || substr(a, 2)", b"x"),
                             ("INSERT INTO idx(idx) VALUES ('optimize')", b"x"), ("ROLLBACK", b"a"),
                             ("UPDATE docs SET a = 'y' || substr(a, 2)", b"y")]:
        db.execute(statement)
        assert column(db, sql) == [first]


@pytest.mark.parametrize("sql", [
    "SELECT sum(b.pos) FROM dynsa_suffixes('idx') a JOIN dynsa_suffixes('idx') b "
    "ON b.rank = a.rank WHERE b.col = 'a'",
    "SELECT sum((SELECT pos FROM dynsa_suffixes('idx') WHERE id = a.id AND col = a.col "
    "AND pos = a.pos)) FROM dynsa_suffixes('idx') a"])
def test_a_statement_sorts_once(db, sql):
    indexed(db, {1: (genome(300), None), 2: (genome(300, 2), None)}, queued=1)
    expected, once = polls(db, "SELECT sum(pos) FROM dynsa_suffixes('idx')")
    found, work = polls(db, sql)
    assert found == expected and 0 < work < 3 * once


def test_long_suffixes_outlive_their_cursor(db):
    texts = [genome(100_000), genome(70_000, 2)]
    indexed(db, {1: texts})
    sizes = sum(len(text) * (len(text) + 1) // 2 for text in texts)
    assert rows(db, "SELECT sum(length(suffix)), count(DISTINCT substr(suffix, 1, 2)) "
                "FROM dynsa_suffixes('idx')") == [(sizes, 16 + len({text[-1] for text in texts}))]
    assert scalar(db, "SELECT count(*) FROM dynsa_suffixes('idx') WHERE id = 1") == 170_000
    assert rows(db, "SELECT max(s), min(s) FROM (SELECT (SELECT suffix FROM dynsa_suffixes('idx') "
                "WHERE id = 1 AND col = column1 AND pos = 5) AS s FROM (VALUES ('a'), ('b')))") == [
                    (max(t[4:] for t in texts).encode(), min(t[4:] for t in texts).encode())]


def test_several_trees_are_one_array(db):
    texts = {n: genome(600_000, n) for n in (1, 2, 3)}
    texts[3] = texts[3][:500] + "n" + texts[1][1000:1100] + "n" + texts[3][500:]
    indexed(db, {n: (text, None) for n, text in texts.items()}, ", shard_mb=1")
    assert stats(db)["trees"] > 1
    assert rows(db, REPEATS, 40) == [(texts[1][1000:1100].encode(), "text", 100, 2, 2)]
    assert rows(db, "SELECT count(*), max(lcp) FROM dynsa_suffixes('idx')") == [(1_800_102, 100)]
    assert overlaps(db, "x" + texts[1][990:1100].upper(), 40) == [
        (1, "a", 991, 2, 110), (3, "a", 502, 12, 100)]


def fibonacci(length):
    shorter, word = "b", "a"
    while len(word) < length:
        shorter, word = word, word + shorter
    return word[:length]


@pytest.mark.parametrize("text", ["a" * 300, "abc" * 100, "é" * 300, fibonacci(300)],
                         ids=["run", "period", "wide run", "fibonacci"])
def test_long_windows_in_periodic_text(db, text):
    table = {1: (text[:150] + "x" + text[:70], text[:39]), 2: (text[5:45], None)}
    indexed(db, table, queued=1)
    for least in 17, 40, 41, 100:
        assert overlaps(db, text[:170], least) == naive_overlaps("case", table, text[:170], least)


@pytest.mark.parametrize("letter", "aé")
def test_a_long_run(db, letter):
    size = 100_000
    indexed(db, {1: (letter * size, None)})
    assert rows(db, "SELECT count(*), min(length + occurrences), max(length + occurrences), "
                "max(rows) FROM dynsa_repeats('idx', 1)") == [(size - 1, size + 1, size + 1, 1)]
    assert rows(db, "SELECT count(*), sum(length) FROM dynsa_overlaps('idx', ?, 1000)",
                letter * size) == [(2 * (size - 1000) + 1, 2 * sum(range(1000, size)) + size)]


def test_many_equal_rows(db):
    indexed(db, {n: ("wolf", "wolf") for n in range(20_000)})
    assert rows(db, REPEATS, 1) == [(b"wolf", "text", 4, 40_000, 20_000)]


@pytest.mark.parametrize("value, query, least, expected", [
    ("pure\u0301e de pois", "une PURÉE", 5, [(1, 5, 6)]),
    ("une purée", "pure\u0301e PURE\u0301E", 5, [(3, 6, 7), (5, 1, 5)]),
    ("Straße", "die STRASSE", 6, [(1, 5, 6)]),
    ("Straße", "die STRASSE", 7, []),
    ("été", "é ÉTÉ".encode(), 3, [(1, 4, 3)]),
    (b"\x00\xffAB", b"..\xffAB", 3, [(2, 3, 3)]),
    (b"AB", "ab", 1, []),
    (Raw(b"\xa9x\xffyz"), Raw(b"\xc3\xa9-x\xffy"), 2, [(2, 3, 3)]),
    (1234567, 934569, 2, [(3, 2, 4)]),
    ("abc", "abc", 2**40, []), ("abc", "", 1, []), ("abc", None, 1, []), ("", "abc", 1, [])])
@pytest.mark.parametrize("queued", [0, 1])
def test_overlaps_count_in_the_originals(db, value, query, least, expected, queued):
    indexed(db, {1: (value, None)}, queued=queued)
    assert [row[2:] for row in overlaps(db, query, least)] == expected


def test_an_unindexed_column_is_left_out(db):
    db.execute("CREATE VIRTUAL TABLE idx USING dynsa(a UNINDEXED, b)")
    db.execute("INSERT INTO idx VALUES ('abab', 'ab')")
    assert [row[2:4] for row in rows(db, SUFFIXES)] == [("b", 1), ("b", 2)]
    assert rows(db, REPEATS, 1) == [] and overlaps(db, "bab", 2) == [(1, "b", 1, 2, 2)]


@pytest.mark.parametrize("call, message", [
    ("dynsa_suffixes", r"too few arguments; use dynsa_suffixes\(index\)"),
    ("dynsa_suffixes('docs')", "no such dynsa index: docs"),
    ("dynsa_suffixes(NULL)", "named by a string"),
    ("dynsa_repeats('idx')", r"use dynsa_repeats\(index, min_length\)"),
    ("dynsa_repeats('idx', 0)", "dynsa_repeats: min_length must be a positive integer.*not 0"),
    ("dynsa_repeats('idx', NULL)", "min_length.*not NULL"),
    ("dynsa_overlaps('idx', 'a')", r"use dynsa_overlaps\(index, text, min_length\)"),
    ("dynsa_overlaps('idx', 3, 'text')", "dynsa_overlaps: min_length.*not text"),
    ("dynsa_overlaps('idx', 'a', 1.5)", "min_length.*not 1.5")])
def test_wrong_arguments_are_named(db, call, message):
    indexed(db, {1: ("a", "a")})
    with pytest.raises(sqlite3.OperationalError, match=message):
        rows(db, "SELECT * FROM " + call)


CALLS = ["SELECT rank, id, pos, lcp, substr(suffix, 1, 9) FROM dynsa_suffixes('idx') LIMIT 99",
         "SELECT * FROM dynsa_repeats('idx', 7) LIMIT 99",
         "SELECT * FROM dynsa_overlaps('idx', 'acgtacgt', 4) LIMIT 99"]
WRITES = {"delete": ["DELETE FROM docs"], "rebuild": ["INSERT INTO idx(idx) VALUES ('rebuild')"],
          "commit": ["UPDATE docs SET a = 'x' || a", "COMMIT"], "rollback": ["ROLLBACK"],
          "optimize": ["INSERT INTO idx(idx) VALUES ('optimize')"]}


@pytest.mark.parametrize("write", WRITES)
@pytest.mark.parametrize("declaration", KEYS)
@pytest.mark.parametrize("size", [2000, 70_000])
def test_a_cursor_under_a_write_gives_its_rows_or_an_error(size, declaration, write):
    for sql in CALLS:
        db = indexed(connect(), {1: (genome(size), "é")}, key=declaration)
        db.execute("BEGIN")
        put(db, 2, ("acgtacgt", None))
        db.execute("INSERT INTO idx(idx) VALUES ('rebuild')")
        expected, cursor = rows(db, sql), db.execute(sql)
        found = cursor.fetchmany(3)
        for statement in WRITES[write]:
            db.execute(statement)
        assert rows(db, "SELECT count(*) FROM dynsa_suffixes('idx')") == rows(
            db, "SELECT total(length(CAST(a AS BLOB))) + total(length(CAST(b AS BLOB))) FROM docs")
        try:
            assert found + cursor.fetchall() == expected
        except sqlite3.OperationalError as error:
            assert "changed while its rows were being read" in str(error)
            assert "repeats" not in sql and (size > 2000 or "TEXT" in declaration)
        db.close()


def test_a_table_can_take_its_own_repeats(db):
    db.execute("CREATE VIRTUAL TABLE idx USING dynsa(body, buffer=0)")
    db.execute("INSERT INTO idx VALUES ('banana')")
    db.execute("INSERT INTO idx SELECT text FROM dynsa_repeats('idx', 1)")
    assert sorted(column(db, "SELECT body FROM idx")) == ["a", "ana", "banana"]


def test_queries_write_nothing_and_hold_no_lock(tmp_path):
    path = tmp_path / "docs.db"
    writer = indexed(connect(path), {1: (genome(2000), None), 2: ("acgtacgt", "é")}, queued=1)
    reader = connect(f"file:{path}?mode=ro", uri=True)
    for sql in CALLS:
        assert rows(reader, sql) == rows(writer, sql) != []
        writer.execute("UPDATE docs SET a = 't' || a")


@pytest.mark.parametrize("call", ["dynsa_suffixes('idx') WHERE pos = 0", "dynsa_repeats('idx', 99)",
                                  "dynsa_overlaps('idx', (SELECT a || a FROM docs), 99)"])
def test_long_work_can_be_interrupted(db, call):
    indexed(db, {1: (genome(100_000), None), 2: (None, "x")}, queued=1)
    db.set_trace_callback(lambda sql: sql.endswith("SELECT 1") and db.interrupt())
    with pytest.raises(sqlite3.OperationalError, match="interrupted"):
        rows(db, "SELECT count(*) FROM " + call)
    db.set_trace_callback(None)
    assert scalar(db, "SELECT count(*) FROM dynsa_suffixes('idx')") == 100_001


@pytest.mark.parametrize("sql", CALLS)
def test_damage_is_an_error(tmp_path, sql):
    db = indexed(connect(tmp_path / "docs.db"), {1: (genome(9000), None)})
    db.execute("DELETE FROM idx_blocks WHERE id = (1 << 32) + 1")
    with pytest.raises(sqlite3.DatabaseError, match="rebuild"):
        rows(connect(tmp_path / "docs.db"), sql)
