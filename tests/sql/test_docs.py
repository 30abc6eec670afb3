"""Runs the SQL of the README, the manual and sql/, and compares the rows that they show.

Each file runs on a fresh database, its ```sql blocks in order. Comment lines `-- value|value`
right after a statement are its rows, with NULL as nothing; `-- error: words` expects a failure
whose message holds the words. A statement without such lines must merely succeed. Dot-commands and
load_extension() are passed over, and so is a whole block that opens with ```sql no-run.
"""
import re
import sqlite3
import textwrap

import pytest

from support import ROOT, rows

FILES = sorted([*ROOT.glob("README.md"), *ROOT.glob("docs/*.md"),
                *(path for path in ROOT.glob("sql/*.sql") if path.name != "demo.sql")])


def scripts_of(path):
    text = path.read_text("utf-8")
    if path.suffix == ".sql":
        return [text]
    blocks = re.findall(r"^ *```sql *\n(.*?)^ *```", text, re.MULTILINE | re.DOTALL)
    return [textwrap.dedent(block) for block in blocks]


def statements_of(script):
    """Pairs of a statement and the lines shown after it."""
    found, pending, shown = [], "", None
    for line in script.split("\n"):
        if shown is not None and line.startswith("--"):
            shown.append(line[3:].rstrip())
            continue
        shown = None
        if line.startswith(".") and not has_code(pending):
            continue
        *pieces, rest = line.split(";")
        for piece in pieces:
            pending += piece + ";"
            if sqlite3.complete_statement(pending):
                shown = []
                found.append((pending.strip(), shown))
                pending = ""
        pending += rest + "\n"
    assert not has_code(pending), f"a statement lacks its semicolon: {pending}"
    return found


def has_code(text):
    return bool(re.sub(r"/\*.*?\*/|--[^\n]*", "", text, flags=re.DOTALL).strip())


def printed(db, value):
    """As the sqlite3 shell prints it."""
    if isinstance(value, float):
        return rows(db, "SELECT CAST(? AS TEXT)", value)[0][0]
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return "" if value is None else str(value)


def run(db, script):
    for statement, shown in statements_of(script):
        if re.search(r"\bSELECT load_extension\(", statement, re.IGNORECASE):
            continue
        if shown and shown[0].startswith("error: "):
            with pytest.raises(sqlite3.Error, match=re.escape(shown[0][len("error: "):])):
                rows(db, statement)
            continue
        output = "\n".join("|".join(printed(db, v) for v in row) for row in rows(db, statement))
        if shown:
            assert [line.rstrip() for line in output.split("\n")] == shown, statement


@pytest.mark.parametrize("path", FILES, ids=lambda path: str(path.relative_to(ROOT)))
def test_the_examples_give_what_they_show(db, path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for script in scripts_of(path):
        run(db, script)


@pytest.mark.parametrize("script", ["SELECT 1, NULL;\n-- 1|2", "SELECT 1;\n-- 1\n-- 1",
                                    "SELECT 1;\n-- error: no", "SELECT 1", "SELECT nothing;"])
def test_a_wrong_example_fails(db, script):
    with pytest.raises((AssertionError, sqlite3.Error, pytest.fail.Exception)):
        run(db, script)


def test_the_convention(db, tmp_path):
    page = tmp_path / "page.md"
    page.write_text(textwrap.dedent("""\
        ```sql no-run
        SELECT ?;
        ```
        ```sql
        .load elsewhere
        SELECT load_extension('elsewhere');
        CREATE TABLE t(a); INSERT INTO t VALUES ('x;y'), (NULL), (0.5);  -- a remark; no row
        /* Another. */
        SELECT a, 1 FROM t;
        -- x;y|1
        -- |1
        -- 0.5|1
        SELECT b FROM t;
        -- error: no such column
        ```
        """))
    (script,) = scripts_of(page)
    assert [len(shown) for _, shown in statements_of(script)] == [0, 0, 0, 3, 1]
    run(db, script)


def test_statements_shown_side_by_side_give_the_same_rows(db):
    page = ROOT / "docs" / "migrating.md"
    pairs = re.findall(r"^\| `(SELECT .*)` \| `(SELECT .*)` \|$", page.read_text("utf-8"),
                       re.MULTILINE)
    assert len(pairs) > 10
    for script in scripts_of(page):
        if script.startswith("CREATE"):
            run(db, script)
    for before, after in pairs:
        assert sorted(rows(db, after)) == sorted(rows(db, before)) != [], after
