"""CREATE VIRTUAL TABLE's arguments, the commands, and dynsa_stats."""
import pytest

from indexes import DOCS, assert_in_step, command, create, keys, refused, schema, stats
from support import connect, rows, scalar


@pytest.mark.parametrize("in_transaction", [False, True])
@pytest.mark.parametrize("arguments, message", [
    ("", "no column to index"),
    ("content=docs", "no column to index"),
    ("body UNINDEXED", "no column to index"),
    ("body, BODY", "'BODY' is listed twice"),
    ("body TEXT", "only UNINDEXED may follow the column 'body', not 'TEXT'"),
    ("body, dynsa_key", "'dynsa_key' is reserved"),
    ("idx", "cannot be named 'idx'"),
    ("(body)", "expected a column or option=value"),
    (", ".join(f"c{i}" for i in range(991)), "too many columns"),
    ("body, tokenize=trigram", "unknown option 'tokenize'"),
    ("body, fold=upper", "fold must be none, case or accents, not 'upper'"),
    ("body, fold=none, FOLD=none", "fold is given twice"),
    ("body, sample=0", "sample must be a whole number from 1 to 256, not '0'"),
    ("body, sample=257", "not '257'"),
    ("body, buffer=-1", "buffer must be"),
    ("body, buffer='64k'", "not '64k'"),
    ("body, buffer=99999999999999999999999", "buffer must be"),
    ("body, shard_mb=1.5", "shard_mb must be"),
    ("body, cache_mb=", "cache_mb must be"),
    ("body, threads=0", "threads must be"),
    ("body, content=''", "content is empty"),
    ("body, content_rowid=id", "content_rowid needs the option content"),
    ("body, content=missing", "no such table: main.missing"),
    ("body, content=elsewhere", "in the index's database"),
    ("body, content=shown", "shown is a view or a virtual table"),
    ("body, content=idx", "idx is a view or a virtual table"),
    ("title, content=docs", "no such column: docs.title"),
    ("body, content=docs, content_rowid=uid", "no such column: docs.uid"),
    ("body, content=docs, content_rowid=body", "docs.body is not unique"),
    ("body, content=pairs", "name a unique column in content_rowid"),
    ("body, content=keyless", "keyless.uid is NULL"),
], ids=lambda value: str(value)[:40])
def test_a_refused_creation_leaves_nothing(db, arguments, message, in_transaction):
    db.executescript(DOCS + """
        CREATE VIEW shown AS SELECT * FROM docs;
        CREATE TEMP TABLE elsewhere(body);
        CREATE TABLE pairs(a, b, body, PRIMARY KEY (a, b)) WITHOUT ROWID;
        CREATE TABLE keyless(uid TEXT PRIMARY KEY, body);
        INSERT INTO keyless VALUES (NULL, 'x');""")
    before = schema(db)
    if in_transaction:
        db.execute("BEGIN")
    refused(db, f"CREATE VIRTUAL TABLE idx USING dynsa({arguments})", message)
    assert (schema(db), db.in_transaction) == (before, in_transaction)
    db.execute("INSERT INTO keyless VALUES (NULL, 'y')")
    db.execute("CREATE VIRTUAL TABLE idx USING dynsa(body, content=docs)")
    assert_in_step(db)


@pytest.mark.parametrize("taken", [
    "TABLE idx_queue(x)", "TRIGGER idx_dynsa_ad AFTER DELETE ON docs BEGIN SELECT 1; END"])
def test_a_name_that_is_taken_stays_the_users(db, taken):
    db.executescript(f"{DOCS} CREATE {taken}")
    before = schema(db)
    refused(db, "CREATE VIRTUAL TABLE idx USING dynsa(body, content=docs)", "already exists")
    assert schema(db) == before


@pytest.mark.parametrize("arguments", [
    "BODY, CONTENT=DOCS, FOLD=NONE", "'body', content = 'docs', fold = 'None', sample='1'",
    '"body", "content"="docs", Fold="none", content_rowid="ID"',
    "[body], content=[docs], fold=`none`, content_rowid=rowid",
    "fold=none /* why */, content=docs, -- so\n body, buffer=0, shard_mb=1, cache_mb=1, threads=2"])
def test_spellings(db, arguments):
    db.executescript(f"{DOCS} CREATE VIRTUAL TABLE idx USING dynsa({arguments})")
    assert (keys(db, "red"), keys(db, "RED")) == ([1, 2], [])


def test_as_many_columns_as_are_allowed(db):
    names = ", ".join(f"c{i}" for i in range(990))
    db.execute(f"CREATE TABLE docs({names})")
    db.execute(f"CREATE VIRTUAL TABLE idx USING dynsa({names}, content=docs, buffer=0)")
    db.execute("INSERT INTO docs(c989) VALUES ('last')")
    db.execute("UPDATE docs SET c989 = 'least'")
    assert rows(db, "SELECT * FROM dynsa_find('idx', 'east')") == [(1, "c989", 2, 4)]


def test_a_greater_sample_makes_a_smaller_index():
    source = """CREATE TABLE docs(body); INSERT INTO docs WITH n(i) AS (
        SELECT 1 UNION ALL SELECT i + 1 FROM n LIMIT 500) SELECT hex(i * i * 7919) FROM n"""
    made = [create(connect(), f", sample={n}", source) for n in (1, 4, 256)]
    sizes = [stats(db)["index_bytes"] for db in made]
    assert sizes[0] > sizes[1] > sizes[2]
    assert keys(made[0], "3939") == keys(made[1], "3939") == keys(made[2], "3939") != []


def test_shard_mb_bounds_a_tree(db):
    create(db, ", shard_mb=1", """CREATE TABLE docs(body); INSERT INTO docs WITH n(i) AS (
        SELECT 1 UNION ALL SELECT i + 1 FROM n LIMIT 2200) SELECT printf('%1000d', i) FROM n""")
    assert stats(db)["trees"] == 3
    assert keys(db, " 2199") == [2199]


@pytest.mark.parametrize("text, message", [
    ("merge", "unknown command 'merge'"), ("", "unknown command"), (5, "unknown command '5'"),
    ("rebuild=1", "unknown command"), ("optimize=soon", "optimize must be a whole number"),
    ("threads", "threads must be"), ("buffer=-5", "buffer must be"),
    ("fold=none", "fold cannot be changed"), ("sample=2", "sample cannot be changed")])
def test_a_wrong_command(db, text, message):
    refused(create(db), "INSERT INTO idx(idx) VALUES (?)", message, text)
    assert_in_step(db)


@pytest.mark.parametrize("sql", ["INSERT INTO idx VALUES ('x')", "UPDATE idx SET body = 'x'",
                                 "DELETE FROM idx", "INSERT OR IGNORE INTO idx VALUES ('x')"])
def test_an_index_is_not_written_directly(db, sql):
    refused(create(db), sql, "write to docs instead")
    assert_in_step(db)


def test_a_setting_is_stored_rolled_back_and_kept_by_rebuild(tmp_path):
    db, other = create(connect(tmp_path / "test.db")), connect(tmp_path / "test.db")

    def queued_by_a_write(writer):
        writer.execute("INSERT INTO docs(body) VALUES ('more')")
        return stats(writer)["queued"]

    db.executescript("BEGIN; INSERT INTO idx(idx) VALUES ('buffer=0'); ROLLBACK")
    assert (queued_by_a_write(db), queued_by_a_write(other)) == (1, 2)
    for text in ("Buffer = '0'", "threads=1", "shard_mb=2", "cache_mb=3"):
        command(db, text)
    assert (stats(db)["queued"], queued_by_a_write(other)) == (0, 0)
    command(db, "REBUILD")
    assert queued_by_a_write(connect(tmp_path / "test.db")) == 0


def test_stats(db):
    create(db).execute("INSERT INTO docs VALUES (4, NULL), (5, 'Maß')")
    found = stats(db)
    assert found.pop("index_bytes") == scalar(db, "SELECT sum(length(data)) FROM idx_blocks")
    assert found == {"rows": 5, "text_bytes": 29, "trees": 1, "queued": 2, "masked": 0, "format": 1,
                     "left_insertions": 0, "record_removals": 0, "factor_updates": 0,
                     "rows_moved": 0, "bulk_builds": 1}


def test_optimize_drains_unmasks_and_merges(db):
    create(db, ", tiny=1, buffer=40")
    for i in range(4, 300):
        db.execute("INSERT INTO docs VALUES (?, ?)", (i, f"red {i * i}"))
    db.execute("DELETE FROM docs WHERE id % 40 = 0")
    db.execute("INSERT INTO docs VALUES (0, 'zero')")
    before = stats(db)
    assert before["queued"] > 0 and before["masked"] > 0 and before["trees"] > 1
    command(db, "optimize=0")
    assert stats(db)["queued"] == 0
    assert_in_step(db)
    command(db, "optimize")
    after = stats(db)
    assert (after["masked"], after["text_bytes"]) == (0, before["text_bytes"])
    assert after["trees"] < before["trees"]
    assert_in_step(db)


@pytest.mark.parametrize("damage", [
    "UPDATE idx_blocks SET data = zeroblob(99) WHERE id = (SELECT max(id) FROM idx_blocks)",
    "DELETE FROM idx_blocks", "INSERT INTO idx_blocks VALUES (1 << 60, x'00')",
    "DELETE FROM idx_queue", "DELETE FROM idx_config", "DROP TABLE idx_queue",
    "DROP TABLE idx_blocks", "DROP TABLE idx_config"])
def test_integrity_check_finds_damage_and_rebuild_mends_it(db, damage):
    create(db).execute(damage)
    refused(db, "INSERT INTO idx(idx) VALUES ('integrity-check')", "'rebuild'")
    command(db, "rebuild")
    assert_in_step(db)


def test_integrity_check_finds_a_write_that_no_trigger_saw(db):
    with create(db).blobopen("docs", "body", 1) as blob:
        blob.write(b"bed")
    refused(db, "INSERT INTO idx(idx) VALUES ('integrity-check')", "'rebuild'")
    command(db, "rebuild")
    assert keys(db, "bed") == [1]


def test_a_newer_format_is_left_alone_but_can_be_dropped(db):
    create(db).execute("UPDATE idx_config SET value = 99 WHERE name = 'format'")
    for sql in ("SELECT * FROM idx('e')", "INSERT INTO idx(idx) VALUES ('rebuild')",
                "DELETE FROM docs"):
        refused(db, sql, "upgrade the extension")
    db.execute("DROP TABLE idx")
    assert [name for _, name, _ in schema(db)] == ["docs"]
