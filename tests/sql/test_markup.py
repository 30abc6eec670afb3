"""dynsa_highlight and dynsa_snippet."""
import sqlite3

import pytest

from searching import indexed
from support import column, rows, scalar

MARKS = "dynsa_highlight(idx, 0, '[', ']'), dynsa_highlight(idx, 1, '[', ']')"


@pytest.mark.parametrize("value, typed, expected", [
    ("Cocoa or COCOCO", "coco", "[Coco]a or [COCOCO]"),
    ("sunflower", "sun flow", "[sunflow]er"),
    ("Weißbier", "is", "We[iß]bier"),
    ("pin\u0303a", "ñ", "pi[n\u0303]a"),
    ("🎉東京🎉", "京🎉", "🎉東[京🎉]"),
    ("a\0b", "b", "a\0[b]"),
    (b"\xffAa", "a", b"\xffA[a]"),
    (1234, "23", "1[23]4"),
    ("", "", "")])
def test_highlight(db, value, typed, expected):
    indexed(db, {1: (value, None)})
    assert rows(db, f"SELECT {MARKS} FROM idx(?, 'words')", typed) == [(expected, None)]


@pytest.mark.parametrize("source, expected", [
    ("idx WHERE a MATCH 'red'", ("[red] hen", "red fox")),
    ("idx('hen') WHERE b MATCH 'x'", ("red [hen]", "red fo[x]")),
    ("idx('fox') WHERE NOT a MATCH 'fox' AND NOT b MATCH 'hen'", ("red hen", "red [fox]")),
    ("idx('fox') WHERE a LIKE '%hen%'", ("red hen", "red [fox]")),
    ("idx WHERE idx MATCH 'e' AND (a MATCH 'hen' OR b MATCH 'owl')", ("r[e]d h[e]n", "r[e]d fox")),
    ("idx WHERE idx IN ('hen', 'fox', 'owl')", ("red [hen]", "red [fox]")),
    ("idx", ("red hen", "red fox"))])
def test_which_patterns_are_marked(db, source, expected):
    indexed(db, {1: ("red hen", "red fox")})
    assert rows(db, f"SELECT {MARKS} FROM {source}") == [expected]


def test_an_unindexed_column_is_not_marked(db):
    db.execute("CREATE VIRTUAL TABLE idx USING dynsa(a UNINDEXED, b)")
    db.execute("INSERT INTO idx VALUES ('<x', 'x')")
    assert rows(db, f"""SELECT {MARKS}, dynsa_snippet(idx, -1, '[', ']', '', 9),
                        dynsa_highlight(idx, 0, '[', ']', 'html') FROM idx('x')""") == [
        ("<x", "[x]", "[x]", "&lt;x")]


def test_html(db):
    indexed(db, {1: ("""<a href="x">Tom's & co</a>""", None)})
    assert rows(db, """SELECT dynsa_highlight(idx, 0, '<i>', '</i>', 'HTML'),
                              dynsa_snippet(idx, 0, '<i>', '</i>', '&hellip;', 5, 'html'),
                              dynsa_snippet(idx, 0, NULL, NULL, NULL, 5, NULL)
                       FROM idx('s & c')""") == [
        ("&lt;a href=&quot;x&quot;&gt;Tom&#39;<i>s &amp; c</i>o&lt;/a&gt;",
         "&hellip;<i>s &amp; c</i>&hellip;", "s & c")]


@pytest.mark.parametrize("typed, number, characters, expected", [
    ("cat dog", 1, 7, "~[cat]·[dog]~"),
    ("cat", 1, 11, "[cat] [cat] [cat]~"),
    ("cat dog", -1, 7, "~[cat]·[dog]~"),
    ("pets", -1, 99, "[Pets]: a cat"),
    ("dog", 0, 4, "Pets~"),
    ("", -1, 4.0, "Pets~"),
    ("end", "1", 2**40, "cat cat cat " + "é" * 50 + " cat·dog " + "é" * 50 + " [end]")])
def test_snippet(db, typed, number, characters, expected):
    indexed(db, {1: ("Pets: a cat", "cat cat cat " + "é" * 50 + " cat·dog " + "é" * 50 + " end")})
    assert scalar(db, "SELECT dynsa_snippet(idx, ?, '[', ']', '~', ?) FROM idx(?, 'words')",
                  number, characters, typed) == expected


def test_snippets_of_nulls(db):
    indexed(db, {1: (None, None), 2: (None, "x")})
    assert rows(db, """SELECT dynsa_snippet(idx, -1, '[', ']', '~', 9),
                              dynsa_snippet(idx, 0, '[', ']', '~', 9) FROM idx""") == [
        (None, None), ("x", None)]


def test_in_joins_sorts_and_aggregates(db):
    indexed(db, {n: (f"ab{n}", None) for n in range(300)})
    mark = "dynsa_highlight(f.idx, 0, '[', ']')"
    assert column(db, f"SELECT {mark} FROM idx('b29') AS f ORDER BY rank, a LIMIT 2") == [
        "a[b29]", "a[b29]0"]
    assert scalar(db, f"SELECT max({mark}) FROM idx('b') AS f") == "a[b]99"
    assert column(db, f"""SELECT {mark} FROM docs LEFT JOIN idx AS f
                          ON f.rowid = id AND f.a MATCH '1' LIMIT 3""") == [None, "ab[1]", None]
    assert scalar(db, """SELECT dynsa_highlight(f.idx, 0, dynsa_highlight(g.idx, 0, '<', '>'), '|')
                         FROM idx('b299') AS f, idx('b100') AS g""") == "aa<b100>b299|"


@pytest.mark.parametrize("tail", ["GROUP BY b", "GROUP BY rowid ORDER BY rowid"])
def test_a_row_that_the_query_has_left_is_never_marked_wrongly(db, tail):
    indexed(db, {1: ("x1", 1), 2: ("x2", 2)})
    with pytest.raises(sqlite3.OperationalError, match="MATERIALIZED"):
        rows(db, f"SELECT dynsa_highlight(idx, 0, '[', ']'), count(*) FROM idx('x') {tail}")


@pytest.mark.parametrize("call, message", [
    ("dynsa_highlight('idx', 0, '[', ']')", "unquoted"),
    ("dynsa_highlight(a, 0, '[', ']')", "unquoted"),
    ("dynsa_highlight(idx, 0)", r"use dynsa_highlight\(idx, column_number"),
    ("dynsa_snippet()", r"use dynsa_snippet\(idx, column_number"),
    ("dynsa_highlight(idx, 2, '[', ']')", "from 0 to 1 for idx$"),
    ("dynsa_highlight(idx, -1, '[', ']')", "from 0 to 1"),
    ("dynsa_highlight(idx, 'a', '[', ']')", "column number"),
    ("dynsa_snippet(idx, -2, '[', ']', '~', 9)", "or -1"),
    ("dynsa_snippet(idx, 0, '[', ']', '~', 0)", "characters"),
    ("dynsa_snippet(idx, 0, '[', ']', '~', 1.5)", "characters"),
    ("dynsa_highlight(idx, 0, '[', ']', 'xml')", "unknown format 'xml'")])
def test_errors(db, call, message):
    indexed(db, {1: ("x", None)})
    with pytest.raises(sqlite3.OperationalError, match=message):
        rows(db, f"SELECT {call} FROM idx('x')")
