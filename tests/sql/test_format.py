"""What users rely on from release to release: their files, and the names in their SQL."""
import re
import shutil
import sqlite3

import pytest

from indexes import assert_in_step, command, create, filter_blocks, keys, refused, stats
from make_fixture import INDEXES, make
from support import ROOT, column, connect, rows, scalar


@pytest.fixture(params=["format-1.db", "made now"])
def stored(request, tmp_path):
    path = tmp_path / "copy.db"
    if request.param.endswith(".db"):
        shutil.copyfile(ROOT / "tests" / "sql" / "fixtures" / request.param, path)
    else:
        make(path)
    db = connect(path)
    db.execute("PRAGMA synchronous = OFF")
    yield db
    db.close()


def assert_agrees(db, index, table, key):
    texts = rows(db, f"SELECT {key}, CAST(title AS BLOB), CAST(body AS BLOB) FROM {table}")
    for word in ("red", "kite deer", "Größe", "カメ", "17", "edited", "queued", "inserted", "new"):
        found = sorted((row[0], name, len(value[:match.start()].decode()) + 1)
                       for row in texts for name, value in zip(("title", "body"), row[1:])
                       for match in re.finditer(word.encode(), value or b""))
        assert rows(db, "SELECT id, col, pos FROM dynsa_find(?, ?) ORDER BY 1, 2, 3",
                    index, word) == found
        assert keys(db, word, index) == sorted({place[0] for place in found})
    command(db, "integrity-check", index)


def test_a_stored_database_is_searched_and_written(stored):
    for index, table, key in INDEXES:
        assert [stats(stored, index)[name] for name in ("format", "rows", "queued")] == [1, 39, 3]
        assert stats(stored, index)["masked"] > 0
        assert_agrees(stored, index, table, key)
        for setting in ("cache_mb=8", "buffer=0"):
            command(stored, setting, index)
            stored.executescript(f"""
                UPDATE {table} SET body = 'new ' || body WHERE {key} IN (1, 4, 36);
                DELETE FROM {table} WHERE {key} = (SELECT max({key}) FROM {table});
                REPLACE INTO {table}({key}, body) VALUES (49, 'new red kite')""")
            assert_agrees(stored, index, table, key)
        command(stored, "optimize", index)
        assert_agrees(stored, index, table, key)


def test_stored_filters_let_their_text_through(stored):
    assert len(filter_blocks(stored, "logs")) == 2
    assert_agrees(stored, "logs", "logs", "rowid")
    stored.execute("UPDATE logs SET body = 'new ' || body")
    command(stored, "optimize=0", "logs")
    assert_agrees(stored, "logs", "logs", "rowid")


@pytest.mark.parametrize("sql", [
    "SELECT * FROM idx", "SELECT dynsa_count('idx', 'e')", "SELECT dynsa_stats('idx')",
    "SELECT * FROM dynsa_find('idx', 'e')", "SELECT * FROM dynsa_suffixes('idx')",
    "INSERT INTO docs(body) VALUES ('x')", "ALTER TABLE idx RENAME TO other",
    *(f"INSERT INTO idx(idx) VALUES ('{text}')"
      for text in ("rebuild", "optimize", "integrity-check", "buffer=0"))])
def test_a_newer_format_is_refused_and_left_as_it_is(db, sql):
    create(db).executescript("""UPDATE idx_config SET value = 2 WHERE name = 'format';
        DELETE FROM idx_config WHERE name <> 'format'; DROP TABLE idx_queue""")
    before = db.serialize()
    refused(db, sql, "has format 2, which is newer than format 1 of this dynsa: upgrade")
    assert db.serialize() == before


def added(db, sql):
    return sorted(set(rows(db, sql)) - set(rows(sqlite3.connect(":memory:"), sql)))


def columns_of(db, table):
    return " ".join(column(db, "SELECT iif(hidden, '*', '') || name FROM pragma_table_xinfo(?)",
                           table))


def test_the_functions(db):
    assert added(db, "SELECT name, narg FROM pragma_function_list") == [
        ("dynsa_count", 2), ("dynsa_expand", 1), ("dynsa_highlight", -1), ("dynsa_recode", 1),
        ("dynsa_recode", 2), ("dynsa_recode", 3), ("dynsa_recode", 4), ("dynsa_snippet", -1),
        ("dynsa_stats", 1), ("dynsa_version", 0)]


def test_the_modules_and_their_columns(db):
    db.execute("CREATE VIRTUAL TABLE dynsa USING dynsa(a, b)")
    modules = added(db, "SELECT name FROM pragma_module_list WHERE name NOT GLOB 'pragma_*'")
    assert {name: columns_of(db, name) for name, in modules} == {
        "dynsa": "a b *dynsa *dynsa_mode *dynsa_key *rank *dynsa_event *dynsa_old "
                 "*dynsa_0 *dynsa_1",
        "dynsa_find": "id col pos length *arg_index *arg_pattern",
        "dynsa_lz77": "pos length distance literal *arg_data *arg_size",
        "dynsa_overlaps": "id col pos query_pos length *arg_index *arg_text *arg_min_length",
        "dynsa_recode_suffixes": "rank pos lcp *arg_data *arg_plan *arg_steps *arg_seed",
        "dynsa_repeats": "text length occurrences rows *arg_index *arg_min_length",
        "dynsa_rules": "rule uses length text *arg_grammar",
        "dynsa_suffixes": "rank id col pos lcp bwt suffix *arg_index",
        "dynsa_window": "start sa hits *arg_data *arg_size *arg_step *arg_pattern"}


def test_the_options_the_commands_and_the_stats(db):
    refused(db, "CREATE VIRTUAL TABLE t USING dynsa(a, x=1)", "the options are content, "
            "content_rowid, fold, sample, buffer, shard_mb, cache_mb and threads")
    create(db, ", content_rowid=id, fold=case, sample=2, buffer=9, shard_mb=1, cache_mb=1,"
           "threads=1")
    refused(db, "INSERT INTO idx(idx) VALUES ('x')", "the commands are rebuild, optimize, "
            "optimize=N, integrity-check, buffer=N, shard_mb=N, cache_mb=N and threads=N")
    for text in ("rebuild", "optimize", "optimize=1", "integrity-check", "buffer=0", "shard_mb=2",
                 "cache_mb=2", "threads=2"):
        command(db, text)
    assert_in_step(db)
    assert " ".join(stats(db)) == ("rows text_bytes index_bytes trees queued masked format "
                                   "left_insertions record_removals factor_updates rows_moved "
                                   "bulk_builds")
    assert scalar(db, "SELECT group_concat(name, ' ') FROM idx_config") == (
        "buffer builds cache_mb format id_kind layout shard_mb source source_age stale threads "
        "unicode")
