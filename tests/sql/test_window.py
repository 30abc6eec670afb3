"""dynsa_window and dynsa_lz77, against naive models."""
import json
import random
import sqlite3

import pytest
from hypothesis import given, strategies as st

from support import column, connect, rows, scalar

LIMIT = 64 << 20

small_bytes = st.lists(st.sampled_from(b"ab\x00\xff"), max_size=60).map(bytes)
values = small_bytes | st.text("aé€\x00", max_size=25)


def as_bytes(value):
    return value.encode() if isinstance(value, str) else value


def dna(length):
    return random.Random(length).randbytes(length).translate(b"ACGT" * 64)


def naive_windows(data, size, step, pattern):
    for start in range(0, max(len(data) - size, 0) + 1, step):
        window = data[start:start + size]
        order = sorted(range(len(window)), key=lambda i: window[i:])
        hits = sum(window.startswith(pattern, i) for i in order) if pattern else 0
        yield start + 1, [start + 1 + i for i in order], hits


def assert_windows(db, data, size, step, pattern):
    found = rows(db, "SELECT * FROM dynsa_window(?, ?, ?, ?)", data, size, step, pattern)
    assert [(start, json.loads(sa), hits) for start, sa, hits in found] == list(
        naive_windows(as_bytes(data), size, step, as_bytes(pattern)))


def assert_factors(db, value, size):
    data, decoded = as_bytes(value), bytearray()
    for pos, length, distance, literal in rows(db, "SELECT * FROM dynsa_lz77(?, ?)", value, size):
        at = len(decoded)
        assert pos == at + 1
        if distance == 0:
            assert length == 1
            decoded.append(literal)
        else:
            assert literal is None and 0 < distance <= min(size, at)
            for _ in range(length):
                decoded.append(decoded[-distance])
        longer = data[at:at + (length + 1 if distance else 1)]
        if len(decoded) < len(data) or distance == 0:
            assert data.find(longer, max(at - size, 0)) == at
    assert decoded == data


def test_the_example_of_the_talk(db):
    assert rows(db, "SELECT * FROM dynsa_window('GACTCTACACTATCA', 10, 2, 'CT')")[1:] == [
        (3, "[12,7,9,8,10,5,3,11,6,4]", 3), (5, "[7,9,12,14,8,5,10,6,11,13]", 2)]


@given(values, st.integers(1, 40), st.integers(1, 12), values.map(lambda value: value[:3]))
def test_windows_equal_a_naive_sort(data, size, step, pattern):
    assert_windows(connect(), data, size, step, pattern)


@given(values, st.integers(1, 40))
def test_factors_are_longest_and_decode(data, size):
    assert_factors(connect(), data, size)


def fibonacci(length):
    before, word = b"a", b"ab"
    while len(word) < length:
        before, word = word, word + before
    return word[:length]


@pytest.mark.parametrize("data", [
    dna(30000), b"a" * 30000, b"abc" * 10000, fibonacci(30000),
    (dna(700) + b"N" * 800) * 20,
], ids=["dna", "run", "period", "fibonacci", "gaps"])
def test_longer_texts(db, data):
    assert_windows(db, data[:2500], 1000, 37, data[3:6])
    for size in 1, 2, 600, 5000, 2**63 - 1:
        assert_factors(db, data, size)


def test_empty_null_and_numbers(db):
    assert rows(db, "SELECT * FROM dynsa_window(NULL, 3, 1, 'a')") == []
    assert rows(db, "SELECT * FROM dynsa_lz77(NULL, 3)") == []
    assert rows(db, "SELECT * FROM dynsa_lz77(?1, length(?1))", None) == []
    for empty in "", b"":
        assert rows(db, "SELECT * FROM dynsa_window(?, 3, 1, 'a')", empty) == [(1, "[]", 0)]
        assert rows(db, "SELECT * FROM dynsa_lz77(?, 3)", empty) == []
    assert rows(db, "SELECT * FROM dynsa_window(2121, 9, 1, 21)") == [(1, "[4,2,3,1]", 2)]
    assert column(db, "SELECT hits FROM dynsa_window('ab', 2, 1)") == [None]
    assert column(db, "SELECT hits FROM dynsa_window('ab', 2, 1, NULL)") == [None]


def test_positions_of_every_width(db):
    query = "SELECT sa FROM dynsa_window(zeroblob(?), ?, ?) WHERE start > ?"
    assert json.loads(scalar(db, query, 100_001, 100_001, 1, 0)) == list(range(100_001, 0, -1))
    for middle in 10**6, 10**7, 98_765_432, 10**8:
        assert scalar(db, query, middle + 1, 3, middle - 2, 1) == (
            f"[{middle + 1},{middle},{middle - 1}]")


def test_the_largest_integers_do_not_overflow(db):
    most = 2**63 - 1
    assert rows(db, "SELECT start, sa FROM dynsa_window('ba', ?, ?)", most, most) == [(1, "[2,1]")]
    assert rows(db, "SELECT start, sa FROM dynsa_window('ba', 1, ?)", 2**32 + 1) == [(1, "[1]")]


@pytest.mark.parametrize("bad", [0, -1, -2**63, 1.5, 1e300, "x", "", "3 bytes", b"3", None])
@pytest.mark.parametrize("call, message", [
    ("dynsa_window('abc', ?, 1)", "dynsa_window: size"),
    ("dynsa_window('abc', 2, ?)", "dynsa_window: step"),
    ("dynsa_lz77('abc', ?)", "dynsa_lz77: size"),
])
def test_a_bad_size_or_step_is_named(db, call, message, bad):
    with pytest.raises(sqlite3.OperationalError, match=message + " must be a positive integer"):
        rows(db, "SELECT * FROM " + call, bad)


@pytest.mark.parametrize("call", ["dynsa_window('abc', 2)", "dynsa_lz77('abc')"])
def test_a_missing_argument_shows_the_usage(db, call):
    with pytest.raises(sqlite3.OperationalError, match=r"too few arguments; use dynsa_\w+\(data"):
        rows(db, "SELECT * FROM " + call)


@pytest.mark.parametrize("call", ["dynsa_window(zeroblob(?1), ?1, 1)",
                                  "dynsa_lz77(zeroblob(?1), ?1)"])
def test_a_size_past_the_limit_is_refused(db, call):
    with pytest.raises(sqlite3.DataError, match=f"size is too large.*at most {LIMIT}"):
        rows(db, "SELECT * FROM " + call, LIMIT + 1)


def test_rows_may_be_skipped_and_arguments_joined(db):
    data = dna(3000)
    expected = [(start, hits) for start, _, hits in naive_windows(data, 500, 10, b"AC")]
    assert rows(db, "SELECT start, hits FROM dynsa_window(?, 500, 10, 'AC') WHERE start % 7 < 3",
                data) == [row for row in expected if row[0] % 7 < 3]
    db.executescript("CREATE TABLE t(data, size); INSERT INTO t VALUES ('aaa', 2), (NULL, 1),"
                     " ('aba', 3); CREATE VIEW v AS SELECT data, start, hits"
                     " FROM t, dynsa_window(data, size, 1, 'a'); PRAGMA trusted_schema = OFF")
    assert rows(db, "SELECT * FROM v") == [("aaa", 1, 2), ("aaa", 2, 2), ("aba", 1, 2)]


def test_a_utf16_database_gives_the_same_rows(db):
    wide = connect()
    wide.execute("PRAGMA encoding = 'UTF-16le'")
    for call in "dynsa_window('éaé', 4, 1, 'é')", "dynsa_lz77('éé', 4)":
        query = "SELECT * FROM " + call
        assert rows(wide, query) == rows(db, query) != []


@pytest.mark.parametrize("query", ["SELECT hits FROM dynsa_window(?, 1e7, 1, 'A')",
                                   "SELECT length FROM dynsa_lz77(?, 1e7) LIMIT 1"])
def test_an_interrupt_stops_the_work_on_one_row(db, query):
    calls = []

    def interrupt_later():
        calls.append(None)
        if len(calls) == 100:  # far more than the query's own instructions
            db.interrupt()

    db.set_progress_handler(interrupt_later, 1)
    with pytest.raises(sqlite3.OperationalError, match="interrupted"):
        rows(db, query, dna(3_000_000))
    db.set_progress_handler(None, 0)
    assert 100 <= len(calls) < 150
    assert scalar(db, "SELECT count(*) FROM dynsa_lz77('abab', 9)") == 3
