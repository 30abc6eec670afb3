"""dynsa_recode, dynsa_expand, dynsa_rules and dynsa_recode_suffixes."""
import json
import os
import random
import sqlite3
import threading

import pytest
from hypothesis import given
from hypothesis import strategies as st

from support import connect, rows, scalar

PLANS = ["compress", "longest", "frequent", "random"]
RULE = 0x110000  # plus its number: after every literal


def repetitive(pieces):
    return st.lists(pieces, min_size=1, max_size=4).flatmap(
        lambda parts: st.lists(st.sampled_from(parts), min_size=1, max_size=25))


VALUES = st.one_of(repetitive(st.text(max_size=4)).map("".join),
                   repetitive(st.text('a"\\/\0\n\x1f', max_size=4)).map("".join),
                   repetitive(st.binary(max_size=4)).map(b"".join))


def recode(db, *arguments):
    marks = ", ".join("?" * len(arguments))
    return json.loads(scalar(db, f"SELECT dynsa_recode({marks})", *arguments))


def symbols(word, kind):
    result = []
    for item in word:
        if isinstance(item, int):
            result.append(RULE + item)
        else:
            result += map(ord, item) if kind == "text" else bytes.fromhex(item)
    return result


def spell(grammar, word):
    text = grammar["type"] == "text"
    parts = [spell(grammar, grammar["rules"][item - 1]) if isinstance(item, int)
             else item if text else bytes.fromhex(item) for item in word]
    return ("" if text else b"").join(parts)


def sorted_suffixes(grammar):
    start = symbols(grammar["start"], grammar["type"])
    positions = [1]
    for symbol in start:
        width = len(spell(grammar, [symbol - RULE])) if symbol > RULE else 1
        positions.append(positions[-1] + width)
    result, previous = [], []
    for rank, i in enumerate(sorted(range(len(start)), key=lambda i: start[i:]), 1):
        result.append((rank, positions[i], len(os.path.commonprefix([previous, start[i:]]))))
        previous = start[i:]
    return result


def text_grammar(start, rules):
    return json.dumps({"type": "text", "start": start, "rules": rules})


def doubling(times):
    return text_grammar([times], [["ab"]] + [[k, k] for k in range(1, times)])


@given(VALUES, st.sampled_from(PLANS), st.none() | st.integers(0, 3))
def test_the_four_functions_agree_with_the_grammar(value, plan, steps):
    db = connect()
    text = scalar(db, "SELECT dynsa_recode(?, ?, ?)", value, plan, steps)
    grammar = json.loads(text)
    words = [grammar["start"]] + grammar["rules"]
    assert spell(grammar, grammar["start"]) == scalar(db, "SELECT dynsa_expand(?)", text) == value
    assert grammar["size"] == sum(len(symbols(word, grammar["type"])) + 1 for word in words)
    assert steps is None or len(grammar["rules"]) <= steps
    spelled = [spell(grammar, rule) for rule in grammar["rules"]]
    assert rows(db, "SELECT * FROM dynsa_rules(?)", text) == [
        (k, sum(word.count(k) for word in words), len(rule), rule)
        for k, rule in enumerate(spelled, 1)]
    assert rows(db, "SELECT * FROM dynsa_recode_suffixes(?, ?, ?)",
                value, plan, steps) == sorted_suffixes(grammar)
    assert recode(db, value, json.dumps(grammar["rules"])) == grammar
    db.close()


@pytest.mark.parametrize("letters", [256, 257, 600, 34000])
def test_large_alphabets_keep_their_order(db, letters):
    generator = random.Random(letters)
    alphabet = [chr(0x20 + i) for i in range(letters)]
    text = "".join(alphabet + generator.choices(alphabet[:2] + alphabet[-3:], k=3000))
    order = sorted(range(len(text)), key=lambda i: text[i:i + 40])
    assert rows(db, "SELECT pos - 1 FROM dynsa_recode_suffixes(?, NULL, 0)", text) == [
        (i,) for i in order]


@pytest.mark.parametrize("call, expected", [
    ("""'GAAGAAGC', '["GA"]'""", '"text","start":[1,"A",1,"AGC"],"rules":[["GA"]],"size":10'),
    ("''", '"text","start":[],"rules":[],"size":1'),
    ("x''", '"blob","start":[],"rules":[],"size":1'),
    ("123123, 'LONGEST'", '"text","start":[1,1],"rules":[["123"]],"size":7'),
    ("""x'00FF0100FF', '["00Ff"]'""", '"blob","start":[1,"01",1],"rules":[["00ff"]],"size":7'),
    ("CAST(x'61ff61ff' AS TEXT), 'longest'", '"rawtext","start":[1,1],"rules":[["61ff"]],"size":6'),
    ("""'aaaaa', '[{"word": "aa", "at": [4, 2, 4]}]'""",
     '"text","start":["a",1,1],"rules":[["aa"]],"size":7'),
    ("""'éaéa', '["é", {"word": [1, "a"], "at": [3]}]'""",
     '"text","start":[1,"a",2],"rules":[["é"],[1,"a"]],"size":9'),
    ("""'ab', '["zz", {"word": "ab", "at": []}, "ab"]'""",
     '"text","start":[3],"rules":[["zz"],["ab"],["ab"]],"size":11'),
    ("""'abab', '["ab", [1, 1]]', 1.0""", '"text","start":[1,1],"rules":[["ab"]],"size":6'),
])
def test_exact_grammars(db, call, expected):
    assert scalar(db, f"SELECT dynsa_recode({call})") == '{"type":' + expected + "}"


def test_invalid_text_comes_back_as_text(db):
    assert rows(db, """SELECT typeof(value), hex(value) FROM (SELECT dynsa_expand(dynsa_recode(
        CAST(x'eda08000c0eda08000c0' AS TEXT))) AS value)""") == [("text", "EDA08000C0" * 2)]


def test_null_gives_nothing(db):
    assert rows(db, "SELECT dynsa_recode(NULL), dynsa_expand(NULL)") == [(None, None)]
    assert rows(db, "SELECT * FROM dynsa_rules(NULL)") == []
    assert rows(db, "SELECT * FROM dynsa_recode_suffixes(NULL)") == []


def test_a_utf16_database(db):
    db.execute("PRAGMA encoding = 'UTF-16le'")
    for value in "日本語 日本語 日本語 😀", b"\0\xff" * 9:
        assert scalar(db, "SELECT dynsa_expand(dynsa_recode(?))", value) == value


def test_the_seed_decides_a_random_plan(db):
    text = "".join(random.Random(1).choices("abc", k=300))
    grammars = [json.dumps(recode(db, text, "random", None, seed)) for seed in (7, 7, 8, -1)]
    assert grammars[0] == grammars[1] and len(set(grammars)) == 3


@pytest.mark.parametrize("arguments, message", [
    (["best"], "unknown plan; use 'compress'"),
    ([""], "unknown plan"),
    (['["ab"'], "plan at byte 6: expected , or ]"),
    (['["ab",]'], "expected a word"),
    (['["ab"] x'], "expected the end"),
    (['["ab'], "closing quote"),
    (['["\\q"]'], "unknown escape"),
    (['["\\ud800"]'], "surrogate"),
    (['["\n"]'], "control character"),
    ([b'["\xff"]'], "not valid UTF-8"),
    (["[" * 100000], "expected a string or a rule number"),
    (['["ab", [1.5]]'], "a whole number"),
    (['["ab", [0]]'], "a whole number from 1"),
    (['["ab", [99999999999999999999999]]'], "a whole number from 1"),
    (['[""]'], "word 1 of the plan is empty"),
    (['["ab", [2]]'], "word 2 of the plan refers to rule 2"),
    (['[{"at": [1]}]'], '"word" is missing'),
    (['[{"words": "a"}]'], 'expected "word" or "at"'),
    (['[{"word": "a", "word": "b"}]'], "given twice"),
    (['[{"word": "ab", "at": [2]}]'], "does not occur at position 2"),
    (['[{"word": "ab", "at": [99]}]'], "does not occur at position 99"),
    (['["ab", {"word": "b", "at": [2]}]'], "word 2 of the plan does not occur"),
    (['[{"word": "aba", "at": [1, 3]}]'], "overlaps itself at positions 1 and 3"),
    ([None, -1], "steps must be"),
    ([None, 1.5], "steps must be"),
    (["random", None, "x"], "seed must be"),
])
def test_bad_arguments(db, arguments, message):
    marks = ", ?" * len(arguments)
    for query in "SELECT dynsa_recode", "SELECT * FROM dynsa_recode_suffixes":
        with pytest.raises(sqlite3.OperationalError, match=query.split()[-1] + ": .*" + message):
            rows(db, f"{query}('ababa'{marks})", *arguments)


@pytest.mark.parametrize("grammar, message", [
    ("", "expected a JSON object"),
    ('{"type": "text", "start": []}', '"rules" is missing'),
    ('{"type": "int"}', 'expected "text", "rawtext" or "blob"'),
    ('{"start": ["abc"], "rules": [], "type": "blob"}', "two hex digits"),
    ('{"type": "rawtext", "start": ["zz"], "rules": []}', "two hex digits"),
    (text_grammar([2], [["a"]]), "refers to rule 2, but has only 1"),
    (text_grammar([1], [["a", 1]]), "rule 1 refers to itself"),
    (text_grammar(["a"], [[2], [3], [1]]), "rule 1 refers to itself through rule 3"),
])
def test_bad_grammars(db, grammar, message):
    for query in "SELECT dynsa_expand(?)", "SELECT * FROM dynsa_rules(?)":
        with pytest.raises(sqlite3.OperationalError, match=message):
            rows(db, query, grammar)


def test_what_is_too_big_is_refused(db):
    assert scalar(db, "SELECT max(length) FROM dynsa_rules(?)", doubling(60)) == 2 ** 60
    for query in "SELECT dynsa_expand(?)", "SELECT max(length) FROM dynsa_rules(?)":
        with pytest.raises(sqlite3.DataError, match="length limit"):
            rows(db, query, doubling(200))
    with pytest.raises(sqlite3.DataError, match="more than 50000000 symbols"):
        rows(db, "SELECT dynsa_recode(zeroblob(50000001))")
    db.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, 1024)
    assert scalar(db, "SELECT dynsa_expand(?)", doubling(10)) == "ab" * 512
    with pytest.raises(sqlite3.DataError, match="2048 bytes, and SQLite's length limit is 1024"):
        rows(db, "SELECT text FROM dynsa_rules(?)", doubling(11))
    with pytest.raises(sqlite3.DataError, match="the grammar is too big"):
        rows(db, "SELECT dynsa_recode(zeroblob(1000), NULL, 0)")


def test_deep_and_hollow_grammars(db):
    depth = 50000
    chain = text_grammar([1], [[k + 1] for k in range(1, depth)] + [["x"]])
    assert scalar(db, "SELECT sum(text = 'x') FROM dynsa_rules(?)", chain) == depth
    hollow = text_grammar([500, "x"], [[]] + [[k, k] for k in range(1, 500)])
    assert scalar(db, "SELECT dynsa_expand(?)", hollow) == "x"


def test_a_rule_of_several_megabytes_is_copied_whole(db):
    rules = [["abc"]] + [[k, "x", k] for k in range(1, 21)]
    expected = "abc"
    for _ in rules[1:]:
        expected += "x" + expected
    assert scalar(db, "SELECT dynsa_expand(?) = ?", text_grammar([21], rules), expected)


def fibonacci(length):
    shorter, longer = "a", "ab"
    while len(longer) < length:
        shorter, longer = longer, longer + shorter
    return longer[:length]


HARD_TEXTS = {
    "one letter": lambda n: "a" * n,
    "short period": lambda n: "abc" * (n // 3),
    "Fibonacci": fibonacci,
    "distant runs": lambda n: "a" * (n // 2) + random.Random(1).randbytes(n // 40).hex() + "a" * n,
    "text twice": lambda n: random.Random(1).randbytes(n // 4).hex() * 2,
    "equal lines": lambda n: "GET /index.html 200\n" * (n // 20),
}


@pytest.mark.parametrize("plan", PLANS)
@pytest.mark.parametrize("name", HARD_TEXTS)
def test_work_grows_with_the_text(db, name, plan):
    """Counts calls of the progress handler, which every long loop drives."""
    work = []
    for length in 20000, 200000:
        calls, text = [], HARD_TEXTS[name](length)
        db.set_progress_handler(lambda: calls.append(1), 1)
        grammar = scalar(db, "SELECT dynsa_recode(?, ?)", text, plan)
        db.set_progress_handler(None, 1)
        assert scalar(db, "SELECT dynsa_expand(?)", grammar) == text
        work.append(len(calls))
    assert work[0] < work[1] < 30 * work[0]


@pytest.mark.parametrize("query", [
    "SELECT dynsa_recode(?1)",
    "SELECT count(*) FROM dynsa_recode_suffixes(?1, 'frequent')",
    "SELECT dynsa_expand(?2) WHERE ?1 NOT NULL",
])
def test_interrupts(db, query):
    calls = []

    def interrupt_from_another_thread():
        calls.append(1)
        if len(calls) == 20:
            thread = threading.Thread(target=db.interrupt)
            thread.start()
            thread.join()

    text = random.Random(1).randbytes(50000).hex()
    db.set_progress_handler(interrupt_from_another_thread, 1)
    with pytest.raises(sqlite3.OperationalError, match="interrupted"):
        rows(db, query, *[text, doubling(26)][:query.count("?")])
    assert len(calls) < 40


def test_an_untrusted_schema_may_use_them(db):
    db.executescript("""
        PRAGMA trusted_schema = OFF;
        CREATE TABLE t(value, grammar AS (dynsa_recode(value, 'longest')));
        CREATE VIEW v AS SELECT dynsa_expand(grammar), text FROM t, dynsa_rules(grammar);
        INSERT INTO t VALUES ('abab'), ('xyzxyz')""")
    assert rows(db, "SELECT * FROM v") == [("abab", "ab"), ("xyzxyz", "xyz")]
