"""What stays of deleted text. Two databases with one history, but for a secret, must end alike."""
import pytest

from indexes import command, create, filter_blocks, stats
from support import column, connect, rows

SOURCES = {"integer key": "(id INTEGER PRIMARY KEY, u, body)",
           "text key": "(id TEXT PRIMARY KEY, u, body) WITHOUT ROWID"}
# The row with u = 9 holds the secret, in its text and in a text key.
REMOVALS = ["DELETE FROM docs WHERE u = 9",
            "UPDATE docs SET id = 9, body = 'plain' WHERE u = 9",
            "REPLACE INTO docs VALUES (8, 9, 'plain')",
            "UPDATE docs SET body = NULL WHERE u = 9; REPLACE INTO docs VALUES (8, 9, 'plain')"]
FILLER = "".join(f"{number} " for number in range(290))
SECRETS = ["qzxjkqvw", "wwjjvzkx"]


def stored(db, manifest=True):
    tables = column(db, "SELECT name FROM sqlite_schema WHERE name GLOB 'idx_*' AND type = 'table'")
    return {table: rows(db, f"SELECT * FROM {table}" + (
        " WHERE id <> 0" if table == "idx_blocks" and not manifest else "")) for table in tables}


def assert_no_trace(twins):
    """The manifest's stamps are hashes of the history: only 'rebuild' renews them."""
    assert stored(twins[0], manifest=False) == stored(twins[1], manifest=False)
    for db in twins:
        assert (stats(db)["queued"], stats(db)["masked"]) == (0, 0)
        command(db, "integrity-check")
        command(db, "rebuild")
    assert stored(twins[0]) == stored(twins[1])


def with_secret(secret, source, options, body):
    db = connect()
    create(db, options, f"""
        CREATE TABLE docs{SOURCES[source]}; CREATE UNIQUE INDEX places ON docs(u + 0);
        INSERT INTO docs VALUES (1, 1, '{FILLER * 3 if body == "{}" else "red kite"}')""")
    db.execute("INSERT INTO docs VALUES (?, 9, ?)",
               (secret if source == "text key" else 9, body.format(secret)))
    command(db, "optimize")
    return db


@pytest.mark.parametrize("options", ["", ", buffer=0"])
@pytest.mark.parametrize("body", ["{}", FILLER + "{}"], ids=["short", "with a checksum"])
@pytest.mark.parametrize("removal", REMOVALS)
@pytest.mark.parametrize("source", SOURCES)
def test_a_removed_value_leaves_no_trace(source, removal, body, options):
    twins = [with_secret(secret, source, options, body) for secret in SECRETS]
    assert stored(twins[0], manifest=False) != stored(twins[1], manifest=False)
    for db in twins:
        for statement in removal.split("; "):
            db.execute(statement)
            if not options:
                command(db, "optimize")
    assert_no_trace(twins)


@pytest.mark.parametrize("options", ["", ", buffer=0"])
def test_text_that_was_edited_out_leaves_no_trace(options):
    twins = [with_secret(secret, "integer key", options, FILLER + "{} end") for secret in SECRETS]
    for db, secret in zip(twins, SECRETS):
        db.execute("UPDATE docs SET body = replace(body, ?, '')", (secret,))
        assert (secret in str(stored(db)["idx_queue"])) == (not options)
        if not options:
            command(db, "optimize")
    assert_no_trace(twins)


@pytest.mark.parametrize("ending, filters", [("optimize", True), ("buffer=0", False)])
def test_a_filter_forgets_text_that_was_edited_out(ending, filters):
    before, after, numbers = [], [], " ".join(map(str, range(50_000)))
    for secret in SECRETS:
        db = create(connect(), ", shard_mb=1, sample=64", f"""
            CREATE TABLE docs(id INTEGER PRIMARY KEY, body);
            INSERT INTO docs VALUES (1, '{"-" * 1_000_000}'), (2, '{numbers}{secret}!')""")
        before.append(filter_blocks(db))
        db.execute("UPDATE docs SET body = replace(body, ?, '') WHERE id = 2", (secret,))
        command(db, ending)
        assert stats(db)["factor_updates"] == 1
        command(db, "integrity-check")
        after.append(filter_blocks(db))
    assert before[0] != before[1] and after[0] == after[1]
    assert (len(after[0]) == len(before[0])) == filters


def test_giving_up_the_buffer_removes_what_was_masked():
    twins = [with_secret(secret, "text key", "", "{}") for secret in SECRETS]
    for db in twins:
        db.execute(REMOVALS[0])
        command(db, "optimize=0")
        assert stats(db)["masked"] == 1
        command(db, "buffer=0")
    assert_no_trace(twins)


@pytest.mark.parametrize("journal_mode", ["DELETE", "WAL"])
def test_with_secure_delete_the_files_hold_no_copy(tmp_path, journal_mode):
    def is_on_disk():
        return any(SECRETS[0].encode() in path.read_bytes() for path in tmp_path.iterdir())

    db = connect(tmp_path / "test.db")
    db.executescript(f"""PRAGMA journal_mode = {journal_mode}; PRAGMA secure_delete = ON;
        PRAGMA synchronous = OFF; CREATE VIRTUAL TABLE idx USING dynsa(body);
        INSERT INTO idx VALUES ('{SECRETS[0]} {FILLER}');
        UPDATE idx SET body = substr(body, 9)""")
    assert is_on_disk()
    command(db, "optimize")
    db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    assert not is_on_disk()
