"""Refusals past the limits, progress, and a file that stops growing. See also bench/scaling."""
import random
import subprocess

import pytest

from indexes import DOCS, assert_in_step, command, create, shell
from support import EXTENSION, column, rounds, scalar

TOO_LONG = f"zeroblob({(256 << 20) + 1})"
INDEXED = DOCS + "CREATE VIRTUAL TABLE idx USING dynsa(body, content=docs, fold=accents)"


def under_a_cap(megabytes, *statements):
    """The shell's output and errors. The cap is for the whole process."""
    script = [f".load '{EXTENSION}'", INDEXED + ";", f"PRAGMA hard_heap_limit = {megabytes << 20};",
              *(sql + ";" for sql in statements)]
    done = subprocess.run(["sqlite3", "-batch", "-init", "/dev/null"], input="\n".join(script),
                          text=True, capture_output=True)
    return done.stdout.split()[1:], done.stderr


@pytest.mark.parametrize("sql", [
    f"INSERT INTO own VALUES ({TOO_LONG})", f"SELECT * FROM idx({TOO_LONG}, 'words')",
    f"SELECT * FROM idx WHERE NOT body MATCH {TOO_LONG}", f"SELECT dynsa_count('idx', {TOO_LONG})",
    f"SELECT * FROM dynsa_find('idx', {TOO_LONG})"])
def test_a_value_or_pattern_past_the_limit_is_refused_with_no_copy_made(sql):
    output, errors = under_a_cap(
        256 + 8, "CREATE VIRTUAL TABLE own USING dynsa(body); INSERT INTO own VALUES ('red')", sql,
        "SELECT count(*) FROM own('red'), idx('red')")
    assert "too big" in errors and "256 MiB" in errors and errors.count("\n") == 1
    assert output == ["2"]


@pytest.mark.skipif(rounds(1) == 1, reason="it folds 256 MiB: make soak runs it")
def test_a_value_that_folding_takes_past_the_limit_is_refused_before_it_is_held():
    output, errors = under_a_cap(
        128, "INSERT INTO docs VALUES (9, printf('%.*c', 8200000, char(0xFDFA)))",
        "SELECT count(*) FROM docs", "INSERT INTO idx(idx) VALUES ('integrity-check')")
    assert "256 MiB before and after folding" in errors and errors.count("\n") == 1
    assert output == ["3"]


@pytest.mark.skipif(rounds(1) < 100, reason="it takes a minute and 5 GB")
def test_the_largest_value_is_indexed_and_checked(db):
    create(db).execute("INSERT INTO docs VALUES (9, zeroblob(256 << 20))")
    assert scalar(db, "SELECT dynsa_count('idx', x'0000')") == (256 << 20) - 1
    command(db, "integrity-check")


def test_too_many_columns_are_refused():
    names = ", ".join(f"c{i}" for i in range(991))
    _, errors = under_a_cap(8, f"CREATE VIRTUAL TABLE wide USING dynsa({names})")
    assert "too many columns: an index can have 990" in errors


def test_the_shell_shows_the_progress_of_work_on_one_long_value():
    """One row gives SQLite a few hundred steps at most, so the rest are the index's own."""
    work = ["CREATE VIRTUAL TABLE idx USING dynsa(body, content=docs)",
            "INSERT INTO idx(idx) VALUES ('integrity-check')",
            "SELECT dynsa_count('idx', body) FROM docs",
            "SELECT dynsa_snippet(idx, 0, '', '', '', 1) FROM idx('a')"]
    printed = shell(":memory:", "CREATE TABLE docs(body); INSERT INTO docs VALUES (printf('%.*c', "
                    "2000000, 'a'));\n.progress 10 --reset\n" + ";\n.print next\n".join(work) + ";")
    assert [part.count("Progress") > 40 for part in printed.split("next")] == [True] * len(work)


@pytest.mark.parametrize("columns", ["body", "body, title"])
def test_rows_that_came_in_no_order_are_found_again_by_id(db, columns):
    """Each commit adds a run of ids to the one tree, until a hash table takes over the search."""
    db.executescript(f"CREATE TABLE docs(id INTEGER PRIMARY KEY, body, title DEFAULT 'owl');"
                     f"CREATE VIRTUAL TABLE idx USING dynsa({columns}, content=docs, buffer=0)")
    chance = random.Random(1)
    for _ in range(rounds(150)):
        db.execute("BEGIN")
        for key in chance.sample(range(-1500, 1500), 12):
            db.execute("DELETE FROM docs WHERE id IN (?, 0)", (key,))
            db.execute("INSERT INTO docs(id, body) VALUES (?, ?)",
                       (chance.choice([0, key, key, key]), words(chance, 1)))
        db.execute("COMMIT")
    command(db, "integrity-check")
    db.execute("DELETE FROM docs WHERE id % 2")
    assert column(db, "SELECT rowid FROM idx('red') ORDER BY 1") == column(
        db, "SELECT id FROM docs WHERE body = 'red'")
    command(db, "integrity-check")


def test_a_rebuild_drives_the_progress_handler_while_it_clears_the_old_index(db):
    create(db, ", tiny=1", "CREATE TABLE docs(id INTEGER PRIMARY KEY, body)")
    db.execute("INSERT INTO docs VALUES (1, ?)", (random.Random(1).randbytes(100_000).hex(),))
    db.executescript("DROP TRIGGER idx_dynsa_ad; DELETE FROM docs")  # nothing is left to build
    blocks, calls = scalar(db, "SELECT count(*) FROM idx_blocks"), []
    db.set_progress_handler(lambda: calls.append(1), 1)
    command(db, "rebuild")
    assert len(calls) > blocks > 5000


def words(chance, count):
    return " ".join(chance.choices(["red", "kite", "deer", "seal", "hare", "owl"], k=count))


def replace_the_oldest(db, chance, step):
    db.execute("DELETE FROM docs WHERE id = ?", (step - 40,))
    db.execute("INSERT INTO docs VALUES (?, ?)", (step, words(chance, 8)))


def replace_the_oldest_hundreds(db, chance, step):
    with db:
        db.execute("BEGIN")
        db.execute("DELETE FROM docs WHERE id < ?", ((step - 20) * 200,))
        db.executemany("INSERT INTO docs VALUES (?, ?)",
                       [(step * 200 + i, chance.randbytes(60).hex()) for i in range(200)])


def edit_one_value(db, chance, step):
    at = chance.randrange(1500)
    db.execute("INSERT INTO docs VALUES (0, ?) ON CONFLICT DO UPDATE "
               "SET body = substr(body, 1, ?) || ? || substr(body, ?)",
               ("".join(chance.choices("abcdefgh", k=1600)) if step == 0 else "", at,
                f"{chance.getrandbits(32):08x}", at + 9))


def pages_grow(db, change, steps):
    """The size of the file after `steps` changes, and after three times as many."""
    chance, sizes = random.Random(1), []
    for step in range(3 * steps):
        change(db, chance, step)
        if step + 1 in (steps, 3 * steps):
            sizes.append(scalar(db, "PRAGMA page_count"))
    return sizes


@pytest.mark.parametrize("buffer", [0, 2000])
@pytest.mark.parametrize("key, change", [
    ("INTEGER", replace_the_oldest), ("TEXT", replace_the_oldest), ("INTEGER", edit_one_value)])
def test_the_file_stops_growing(db, key, change, buffer):
    """With tiny=1, a few hundred changes go through every cycle of masking, wear and merging."""
    create(db, f", tiny=1, buffer={buffer}",
           f"PRAGMA page_size = 512; CREATE TABLE docs(id {key} PRIMARY KEY, body)")
    early, late = pages_grow(db, change, rounds(120))
    assert late <= early * 1.1
    assert_in_step(db)


def test_the_file_stops_growing_with_the_default_options(db):
    """Half a megabyte is live, in several trees, and all of it is replaced every 21 steps."""
    create(db, "", "CREATE TABLE docs(id INTEGER PRIMARY KEY, body)")
    early, late = pages_grow(db, replace_the_oldest_hundreds, rounds(60))
    assert late <= early * 1.1
    assert_in_step(db)
