"""dynsa_suffixes, dynsa_repeats and dynsa_overlaps when SQLite's allocator fails.

The allocator belongs to the whole process, so the check runs in a child.
"""
import itertools
import multiprocessing

from test_window_memory import DONE, NOMEM, Connection, counting

SETUP = ["CREATE TABLE docs(id TEXT PRIMARY KEY, body)",
         "INSERT INTO docs VALUES ('x', 'É' || ?), ('y', x'ff3134')",
         "CREATE VIRTUAL TABLE idx USING dynsa(body, content=docs)"]
QUERIES = [
    "SELECT rank || hex(suffix) FROM dynsa_suffixes('idx') WHERE id = 'x' AND pos = 3",
    "SELECT id || col || pos || length(suffix) || lcp FROM dynsa_suffixes('idx') LIMIT 5",
    "SELECT hex(text) || rows FROM dynsa_repeats('idx', 6)",
    "SELECT id || pos || length FROM dynsa_overlaps('idx', 'é' || substr(?, 1, 50), 2) LIMIT 9",
]


def fail_each_allocation():
    db, data = Connection(), counting(1500)
    for change in SETUP, ["INSERT INTO docs VALUES ('z', 'é0149')"]:
        assert all(db.run(sql, data)[0] == DONE for sql in change)
        for sql in QUERIES:
            answer = db.run(sql, data)[:2]
            assert answer[0] == DONE and answer[1]
            used = []
            for _ in range(2):  # the first round leaves the caches as failures leave them
                for allocation in itertools.count(1):
                    code, values, failed = db.run(sql, data, allocation)
                    assert (code, values) == answer or (failed and code == NOMEM), (sql, allocation)
                    if not failed:
                        break
                assert allocation > 10
                used.append(db.lib.sqlite3_memory_used())
            assert used[0] == used[1], sql
    assert db.lib.sqlite3_close(db.db) == 0 and db.lib.sqlite3_memory_used() == 0


def test_every_allocation_may_fail():
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        pool.apply_async(fail_each_allocation).get(timeout=300)
