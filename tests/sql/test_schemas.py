"""The schemas that users have, and what they do to them."""
import re
import sqlite3

import pytest

from indexes import (DOCS, assert_in_step, command, create, keys, needs_rebuild, refused, schema,
                     shell, stats)
from support import ROOT, column, connect, rows, scalar

NUMBERS, TEXTS = [30, -5, 1 << 62, 7], ["007", "7", "it's", "é"]
# What follows CREATE TABLE docs, the options, and four keys.
KEYED = {
    "integer": ("(id INTEGER PRIMARY KEY AUTOINCREMENT, body)", "", NUMBERS),
    "int": ("(id INT PRIMARY KEY, body)", "", NUMBERS),
    "descending": ("(id INTEGER PRIMARY KEY DESC, body)", "", NUMBERS),
    "text": ("(body, id TEXT PRIMARY KEY)", "", TEXTS),
    "blob": ("(id BLOB PRIMARY KEY, body)", "", [b"\0", b"\0\0", b"\xff", b""]),
    "real": ("(id REAL PRIMARY KEY, body)", "", [1.5, 2.0, -1e300, 0.25]),
    "mixed": ("(id PRIMARY KEY, body)", "", ["1", 1, b"1", 2]),
    "without rowid": ("(id TEXT COLLATE NOCASE PRIMARY KEY, body) WITHOUT ROWID", "", TEXTS),
    "integer without rowid": ("(id INTEGER PRIMARY KEY, body) WITHOUT ROWID", "", NUMBERS),
    "strict": ("(id TEXT PRIMARY KEY, body TEXT) STRICT", "", TEXTS),
    "unique column": ("(id UNIQUE, body)", ", content_rowid=id", TEXTS),
    "beside an integer key": ("(n INTEGER PRIMARY KEY, id UNIQUE, body)", ", content_rowid=id",
                              TEXTS),
}


def keyed(db, kind):
    """An index whose source has gaps in its rowids, and whose queue is not empty."""
    definition, options, (a, b, c, d) = KEYED[kind]
    db.execute("CREATE TABLE docs" + definition)
    insert = "INSERT INTO docs(id, body) VALUES (?, ?)"
    db.executemany(insert, [(a, "red kite"), (b, "red deer")])
    create(db, options, "")
    db.execute(insert, (c, "grey seal"))
    db.execute("DELETE FROM docs WHERE id = ?", (a,))
    db.execute("UPDATE docs SET id = ? WHERE id = ?", (d, c))
    return db


def copied(db, how, folder):
    """The database in `folder`, after a VACUUM or as a copy."""
    if how == "vacuum":
        db.execute("VACUUM")
        return db
    if how == "vacuum into":
        db.execute("VACUUM INTO ?", (str(folder / "copy.db"),))
    elif how == "backup":
        db.backup(sqlite3.connect(folder / "copy.db"))
    else:
        shell(folder / "copy.db", shell(folder / "test.db", ".dump", load=False), load=False)
    return connect(folder / "copy.db")


@pytest.fixture
def stored(tmp_path):
    db = connect(tmp_path / "test.db")
    db.execute("PRAGMA synchronous = OFF")
    yield db
    db.close()


@pytest.mark.parametrize("how", ["vacuum", "vacuum into", "backup", "dump"])
@pytest.mark.parametrize("kind", KEYED)
def test_any_key_survives_a_copy(stored, tmp_path, kind, how):
    assert_in_step(keyed(stored, kind))
    db = copied(stored, how, tmp_path)
    assert_in_step(db)
    first, *_, last = KEYED[kind][2]
    db.execute("INSERT INTO docs(id, body) VALUES (?, 'teal')", (first,))
    assert column(db, "SELECT id FROM dynsa_find('idx', 'seal')") == [last]
    command(db, "optimize")
    assert_in_step(db)


@pytest.mark.parametrize("write_first", [False, True])
@pytest.mark.parametrize("how", ["vacuum", "dump"])
@pytest.mark.parametrize("ids", [(1, 2, 3), (1, 2, 4), (2, 3, 4), (0, 2, 3), (-1, 1, 3)])
def test_renumbered_rows_ask_for_a_rebuild(stored, tmp_path, ids, how, write_first):
    create(stored, source="CREATE TABLE docs(body)")
    stored.executemany("INSERT INTO docs(rowid, body) VALUES (?, ?)",
                       zip(ids, ("red kite", "red deer", "seal")))
    assert_in_step(stored, "rowid")
    db = copied(stored, how, tmp_path)
    if write_first:
        db.execute("INSERT INTO docs VALUES ('teal')")
    if ids != (1, 2, 3):
        needs_rebuild(db)
        command(db, "rebuild")
    assert_in_step(db, "rowid")


def test_another_connections_vacuum_is_noticed(stored, tmp_path):
    create(stored, source="CREATE TABLE docs(body); INSERT INTO docs(rowid, body) VALUES (5, 'e')")
    assert keys(stored, "e") == [5]
    sqlite3.connect(tmp_path / "test.db").execute("VACUUM")
    needs_rebuild(stored)


def test_a_backup_over_an_open_connection(db):
    other = create(connect(), source=DOCS.replace("red", "tan"))
    assert keys(create(db), "red") == [1, 2]
    other.backup(db)
    assert (keys(db, "red"), keys(db, "tan")) == ([], [1, 2])


@pytest.mark.parametrize("storage", ["VIRTUAL", "STORED"])
def test_generated_and_unindexed_columns(db, storage):
    db.executescript(f"""
        CREATE TABLE docs(id INTEGER PRIMARY KEY, data, note, body AS (data ->> 'name') {storage});
        CREATE VIRTUAL TABLE idx USING dynsa(note UNINDEXED, body, content=docs, buffer=0);
        INSERT INTO docs(data, note) VALUES ('{{"name": "red kite"}}', 'bird');
        UPDATE docs SET data = json_set(data, '$.name', 'red deer');
        UPDATE docs SET note = 'mammal'""")
    assert rows(db, "SELECT * FROM idx('deer')") == [("mammal", "red deer")]
    assert keys(db, "kite") == keys(db, "mammal") == []
    assert_in_step(db)


@pytest.mark.parametrize("name", ['a "b"', "it's", "order", "new", "old", "s", "new.x", "%s%d",
                                  "]; DROP TABLE x; --", "表", "rank", "content", "key"])
@pytest.mark.parametrize("role", ["index", "source", "column", "key"])
def test_odd_names(db, name, role):
    names = {"index": "idx", "source": "docs", "column": "body", "key": "id", role: name}
    index, source, body, key = ('"' + n.replace('"', '""') + '"' for n in names.values())
    db.executescript(f"""
        CREATE TABLE {source}({key} TEXT PRIMARY KEY, {body}, u UNIQUE);
        INSERT INTO {source} VALUES ('a', 'red kite', 1), ('b', 'red deer', 2);
        CREATE VIRTUAL TABLE {index} USING dynsa({body}, content={source});
        REPLACE INTO {source} VALUES ('c', 'red fox', 1);
        UPDATE OR REPLACE {source} SET {body} = 'seal', u = 2 WHERE u = 1;
        INSERT INTO {source} VALUES ('d', 'teal', 4), ('e', 'veal', 5);
        DELETE FROM {source} WHERE u = 5""")
    for text in ("integrity-check", "rebuild"):
        assert keys(db, "e", index) == ["c", "d"]
        db.execute(f"INSERT INTO {index}({index}) VALUES (?)", (text,))
    assert stats(db, names["index"])["rows"] == 2
    db.execute(f"DROP TABLE {index}")
    assert {kind for kind, _, _ in schema(db)} == {"table", "index"}


def test_a_column_that_hides_the_rowid(db):
    create(db, source="CREATE TABLE docs(rowid, _rowid_, body)")
    db.execute("INSERT INTO docs VALUES ('x', 'y', 'red kite')")
    assert_in_step(db, "oid")


@pytest.mark.parametrize("place", ["aux", "temp"])
def test_other_databases_have_their_own_indexes(db, place):
    create(db).executescript(f"""
        ATTACH ':memory:' AS aux;
        CREATE TABLE {place}.docs(id TEXT PRIMARY KEY, body);
        CREATE VIRTUAL TABLE {place}.idx USING dynsa(body, content=docs, buffer=0);
        INSERT INTO {place}.docs VALUES ('a', 'red fox');
        DELETE FROM main.docs WHERE id = 1""")
    assert (keys(db, "red", "main.idx"), keys(db, "red", f"{place}.idx")) == ([2], ["a"])
    assert_in_step(db, index=f"{place}.idx", source=f"{place}.docs")
    db.execute(f"DROP TABLE {place}.idx")
    assert_in_step(db, source="main.docs")


def test_a_file_attached_under_a_name_that_another_had(db, tmp_path):
    for word in ("red", "tan"):
        create(connect(tmp_path / word), source=DOCS.replace("red", word)).close()
        db.execute("ATTACH ? AS aux", (str(tmp_path / word),))
        db.execute("INSERT INTO aux.docs VALUES (4, 'red and tan')")
        assert keys(db, word, "aux.idx") == [1, 2, 4]
        assert scalar(db, "SELECT dynsa_count('aux.idx', ?)", word) == 3
        db.execute("DETACH aux")


@pytest.mark.parametrize("encoding", ["UTF-16le", "UTF-16be"])
def test_writes_in_a_utf16_database(db, encoding):
    db.execute(f"PRAGMA encoding = '{encoding}'")
    command(keyed(db, "text"), "buffer=0")
    db.execute("UPDATE docs SET body = body || ' 猫🐈'")
    assert (keys(db, "猫🐈"), stats(db)["factor_updates"]) == (["7", "é"], 2)
    assert_in_step(db)


def test_cascades_and_two_indexes_on_one_table(db):
    create(db, source="""PRAGMA foreign_keys = ON; CREATE TABLE names(name PRIMARY KEY);
        CREATE TABLE docs(id INTEGER PRIMARY KEY,
                          body REFERENCES names ON UPDATE CASCADE ON DELETE CASCADE);
        INSERT INTO names VALUES ('kite'), ('deer');
        INSERT INTO docs(body) VALUES ('kite'), ('deer'), ('kite');
        CREATE VIRTUAL TABLE exact USING dynsa(body, content=docs, fold=none)""")
    db.execute("UPDATE names SET name = 'Red kite' WHERE name = 'kite'")
    db.execute("DELETE FROM names WHERE name = 'deer'")
    assert keys(db, "red") == keys(db, "e", "exact") == [1, 3]
    assert keys(db, "red", "exact") == []


@pytest.mark.parametrize("kind", ["integer", "without rowid", "beside an integer key"])
@pytest.mark.parametrize("in_transaction", [False, True])
def test_renames(stored, tmp_path, kind, in_transaction):
    other = connect(tmp_path / "test.db")
    assert_in_step(keyed(stored, kind))
    assert_in_step(other)
    change = "UPDATE {0} SET {1} = {1} || ' real';"
    stored.executescript("BEGIN;" * in_transaction + change.format("docs", "body") + """
        ALTER TABLE docs RENAME TO "new docs";
        ALTER TABLE "new docs" RENAME body TO words;
        ALTER TABLE "new docs" RENAME id TO uid;
        ALTER TABLE "new docs" ADD body;
        CREATE TABLE docs(id, body);
        ALTER TABLE idx RENAME TO finder;""" + change.format('"new docs"', "words"))
    stored.commit()
    for db in (stored, other):
        assert_in_step(db, "uid", "finder", '"new docs"', "words")
        command(db, "rebuild", "finder")
    assert len(keys(stored, "real real", "finder")) == 2
    stored.execute("DROP TABLE finder")
    assert not [row for row in schema(stored) if re.search("idx|finder", row[1])]


def test_renames_under_legacy_alter_table(db):
    create(db).executescript("""PRAGMA legacy_alter_table = ON;
        ALTER TABLE idx RENAME TO finder; ALTER TABLE docs RENAME TO memos;
        INSERT INTO memos VALUES (4, 'red fox')""")
    assert_in_step(db, index="finder", source="memos")


def test_a_refused_rename_changes_nothing(db):
    create(db).executescript("CREATE TABLE other_blocks(x); BEGIN")
    before = schema(db)
    refused(db, "ALTER TABLE idx RENAME TO body", "like one of its columns")
    refused(db, "ALTER TABLE idx RENAME TO other", "other_blocks")
    assert schema(db) == before
    db.execute("INSERT INTO docs VALUES (4, 'red fox')")
    assert_in_step(db)


MIGRATIONS = {
    "copy, drop, rename": """CREATE TABLE next(id {} PRIMARY KEY, extra, body);
        INSERT INTO next(id, body) SELECT id, body || ' real' FROM docs;
        DROP TABLE docs; ALTER TABLE next RENAME TO docs""",
    "rename, copy, drop": """ALTER TABLE docs RENAME TO last;
        CREATE TABLE docs(id {} PRIMARY KEY, body);
        INSERT INTO docs SELECT id, body || ' real' FROM last; DROP TABLE last"""}


@pytest.mark.parametrize("copies_triggers", [False, True])
@pytest.mark.parametrize("migration", MIGRATIONS)
def test_each_migration_asks_for_a_rebuild(stored, tmp_path, migration, copies_triggers):
    create(stored)
    other = connect(tmp_path / "test.db")
    for number, key in enumerate(["INTEGER", "TEXT", "INTEGER", "INTEGER"]):
        assert_in_step(other)
        triggers = [sql for kind, _, sql in schema(stored) if kind == "trigger" and copies_triggers]
        stored.executescript(";".join(["BEGIN", MIGRATIONS[migration].format(key), *triggers]))
        stored.commit()
        needs_rebuild(stored)
        stored.execute("INSERT INTO docs(id, body) VALUES (?, 'teal')", (10 + number,))
        needs_rebuild(other)
        command(stored, "rebuild")
        if number == 2:
            stored.execute("VACUUM")
        stored.execute("DELETE FROM docs WHERE id = ?", (number,))
    assert_in_step(stored)


@pytest.mark.parametrize("trigger", ["ai", "au", "ad"])
def test_a_lost_trigger_asks_for_a_rebuild(db, trigger):
    assert keys(create(db), "red") == [1, 2]
    db.execute(f"DROP TRIGGER idx_dynsa_{trigger}")
    db.executescript("UPDATE docs SET body = 'teal'; DELETE FROM docs WHERE id = 1")
    needs_rebuild(db)
    command(db, "rebuild")
    db.executescript("INSERT INTO docs VALUES (4, 'red'); UPDATE docs SET id = id + 5")
    assert_in_step(db)


def test_an_index_without_its_source_can_be_dropped(db):
    create(db).execute("DROP TABLE docs")
    needs_rebuild(db)
    refused(db, "INSERT INTO idx(idx) VALUES ('rebuild')", "no such table: main.docs")
    db.execute("DROP TABLE idx")
    assert schema(db) == []


def test_drop_takes_only_what_is_the_indexs(db):
    db.executescript(DOCS + """CREATE TABLE idx_keys(x); CREATE TABLE idx_content(x);
        CREATE TRIGGER mine AFTER INSERT ON docs BEGIN SELECT 1; END""")
    before = schema(db)
    create(db, source="").executescript("INSERT INTO docs VALUES (4, 'Crème'); DROP TABLE idx")
    assert schema(db) == before
    assert keys(create(db, ", fold=accents", ""), "creme") == [4]


def test_a_dropped_unique_column_needs_a_write_first(db):
    create(db, source=DOCS + "ALTER TABLE docs ADD tag; CREATE UNIQUE INDEX u ON docs(tag)")
    db.executescript("""DROP INDEX u; INSERT INTO idx(idx) VALUES ('optimize=0');
        ALTER TABLE docs DROP COLUMN tag; REPLACE INTO docs VALUES (1, 'teal')""")
    assert_in_step(db)


def test_defensive_mode_and_an_untrusted_schema(tmp_path):
    assert shell(tmp_path / "test.db", """
.dbconfig defensive on
        PRAGMA trusted_schema = OFF;
        CREATE TABLE docs(id TEXT PRIMARY KEY, body, tag UNIQUE);
        CREATE VIRTUAL TABLE idx USING dynsa(body, content=docs, buffer=0);
        CREATE VIRTUAL TABLE own USING dynsa(body);
        INSERT INTO docs VALUES ('a', 'red kite', 1), ('b', 'red deer', 2), ('c', 'red', 3);
        REPLACE INTO docs VALUES ('d', 'red fox', 1);
        UPDATE docs SET body = 'seal' WHERE id = 'b';
        INSERT INTO own SELECT body FROM docs;
        INSERT INTO idx(idx) VALUES ('rebuild'), ('optimize'), ('threads=1'), ('integrity-check');
        ALTER TABLE idx RENAME TO finder;
        DELETE FROM docs WHERE id = 'c';
        SELECT dynsa_key, dynsa_count('own', 'red') FROM finder WHERE body MATCH 'red';
        DROP TABLE finder; DROP TABLE own;
        SELECT name FROM sqlite_schema WHERE sql NOTNULL;""").split()[-2:] == ["d|2", "docs"]


@pytest.mark.parametrize("kind", ["integer", "text"])
def test_the_manual_removes_an_index_without_the_extension(stored, tmp_path, kind):
    keyed(stored, kind).execute("ALTER TABLE idx RENAME TO docs_idx")
    bare = sqlite3.connect(tmp_path / "test.db", isolation_level=None)
    assert scalar(bare, "SELECT count(*) FROM docs") == 2
    refused(bare, "DELETE FROM docs", "no such module: dynsa")
    manual = (ROOT / "docs" / "indexes.md").read_text("utf-8")
    bare.executescript(re.search(r"```sql no-run\n(PRAGMA writable.*?)```", manual, re.DOTALL)[1])
    bare.execute("DELETE FROM docs")
    assert {row[1] for row in schema(bare) if not row[1].startswith("sqlite_")} == {"docs"}
    assert column(bare, "PRAGMA integrity_check") == ["ok"]
