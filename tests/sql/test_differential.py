"""Searches of random tables against a scan in Python, or SQLite's own LIKE and GLOB."""
from contextlib import closing

from hypothesis import given, strategies as st

from searching import FOLDS, Raw, bound, fold, found, holds, indexed, is_blob, offsets, put
from support import column, connect, rows, scalar

LETTERS = [*"aAbsSe ", *"ßéÉ猫が🎉\0ﬁø\ufffd", "\u0301", "か\u3099", "\r\n"]


def texts(letters, most):
    return st.lists(st.sampled_from(letters), max_size=most).map("".join)


def octets(most):
    pieces = [b"a", b"A", b"e", b"\0", b"\xe9", b"\xc3", b"\xa9", b"\xff", "é".encode()]
    return st.lists(st.sampled_from(pieces), min_size=1, max_size=most).map(b"".join)


values = st.one_of(texts(LETTERS, 12), texts("abA", 12), octets(6), octets(6).map(Raw), st.none(),
                   st.integers(0, 120))
patterns = st.one_of(texts(LETTERS, 2), texts("abA", 3), octets(2), st.integers(0, 2))
tables = st.dictionaries(st.integers(-5, 30), st.tuples(values, values), min_size=3, max_size=14)


@st.composite
def setups(draw):
    """A fold, the rows, and a function that makes their index: part built, masked and queued."""
    mode, table, edits = draw(st.sampled_from(FOLDS)), draw(tables), draw(tables)
    options = f", fold={mode}, buffer={draw(st.sampled_from([0, 40, 65536]))}"

    def make():
        db = indexed(connect(), table, options)
        for item in edits.items():
            put(db, *item)
        return closing(db)

    return mode, {**table, **edits}, make


def conditions():
    leaves = st.tuples(st.sampled_from(["idx", "a", "b"]), patterns)
    return st.recursive(leaves, lambda inner: st.tuples(st.just("NOT"), inner) | st.tuples(
        st.sampled_from(["AND", "AND", "OR"]), inner, inner), max_leaves=4)


def as_sql(condition, arguments):
    operator, *operands = condition
    if operator == "NOT":
        return f"NOT ({as_sql(operands[0], arguments)})"
    if operator in ("AND", "OR"):
        return f" {operator} ".join(f"({as_sql(operand, arguments)})" for operand in operands)
    arguments.append(operands[0])
    return f"{operator} MATCH ?"


def is_met(condition, mode, row):
    operator, *operands = condition
    if operator in ("NOT", "AND", "OR"):
        met = [is_met(operand, mode, row) for operand in operands]
        return {"NOT": not met[0], "AND": all(met), "OR": any(met)}[operator]
    searched = {"idx": row, "a": row[:1], "b": row[1:]}[operator]
    return any(holds(mode, value, operands[0]) for value in searched)


@given(setups(), st.lists(conditions(), min_size=4, max_size=8))
def test_match(setup, wanted):
    mode, table, make = setup
    with make() as db:
        for condition in wanted:
            arguments = []
            sql = as_sql(condition, arguments)
            expected = sorted(key for key, row in table.items() if is_met(condition, mode, row))
            assert found(db, sql, *arguments) == expected
            assert column(db, f"SELECT rowid FROM idx WHERE {sql} ORDER BY rowid DESC",
                          *arguments) == expected[::-1]


wildcards = st.one_of(texts([*LETTERS, *"%%%%__"], 4), texts([*"abA%_"], 5), octets(2).map(Raw),
                      texts([*LETTERS, *"****?[]^-", "[a-e]"], 4))


@given(setups(), st.lists(wildcards, min_size=4, max_size=8))
def test_like_and_glob(setup, wanted):
    with setup[2]() as db:
        for pattern in wanted:
            place, argument = bound(pattern)
            for condition in (f"a LIKE {place}", f"b LIKE '%' || {place} || '%'",
                              f"a GLOB {place}", f"b GLOB '*' || {place} || '*'"):
                assert found(db, condition, argument) == column(
                    db, f"SELECT id FROM docs WHERE {condition}", argument)


def assert_covers(mode, value, pattern, position, length):
    """The stretch holds the pattern, and would not without its first character."""
    stretch = value[position - 1:position - 1 + length]
    if is_blob(value):
        assert holds(mode, stretch, pattern) and not holds(mode, stretch[1:], pattern)
    elif isinstance(pattern, str) and "\u0301" not in value:
        assert fold(mode, pattern) in fold(mode, stretch)
        assert length <= 2 * len(fold(mode, pattern))


@given(setups(), st.lists(patterns, min_size=4, max_size=8))
def test_counts_and_positions(setup, wanted):
    mode, table, make = setup
    with make() as db:
        for pattern in wanted:
            expected = [(key, name) for key, row in sorted(table.items())
                        for name, value in zip("ab", row) for _ in offsets(mode, value, pattern)]
            assert scalar(db, "SELECT dynsa_count('idx', ?)", pattern) == len(expected)
            places = sorted(rows(db, "SELECT * FROM dynsa_find('idx', ?)", pattern))
            assert [place[:2] for place in places] == expected
            assert places == sorted(rows(db, """SELECT f.* FROM docs CROSS JOIN
                dynsa_find('idx', ?) AS f ON f.id = docs.id""", pattern))
            for key, name, position, length in places:
                value = table[key]["ab".index(name)]
                if type(value) in (str, bytes):
                    assert_covers(mode, value, pattern, position, length)


@given(st.sampled_from(FOLDS), texts(LETTERS, 30), st.lists(texts(LETTERS, 2), max_size=3))
def test_highlight_marks_what_find_finds(mode, value, wanted):
    with closing(indexed(connect(), {1: (value, None)}, f", fold={mode}")) as db:
        marked = {at for pattern in wanted
                  for position, length in rows(db, "SELECT pos, length FROM dynsa_find('idx', ?)",
                                               pattern)
                  for at in range(position - 1, position - 1 + length)}
        expected = "".join(f"[{c}]" if at in marked else c for at, c in enumerate(value))
        assert scalar(db, f"""SELECT dynsa_highlight(idx, 0, '[', ']') FROM idx
                              WHERE idx IN ('', ''{', ?' * len(wanted)})""",
                      *wanted) == expected.replace("][", "")
