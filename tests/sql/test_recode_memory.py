"""The recoding functions when SQLite's allocator fails, and how much they take from it.

The allocator belongs to the whole process, so the checks run in a child.
"""
import itertools
import multiprocessing

from test_window_memory import DONE, NOMEM, Connection, counting

QUERIES = [
    "SELECT dynsa_expand(dynsa_recode(?))",
    "SELECT text FROM dynsa_rules(dynsa_recode(?, 'longest', 3))",
    # On a text written twice, this plan goes over to lists of pairs.
    "SELECT sum(pos * lcp) FROM dynsa_recode_suffixes(?1 || ?1, 'frequent')",
    """SELECT sum(pos * lcp) FROM dynsa_recode_suffixes(?, '["14", {"word": "0", "at": [1]}]')""",
]


def fail_each_allocation():
    db, data = Connection(), counting(600)
    for sql in QUERIES:
        answer = db.run(sql, data)[:2]
        assert answer[0] == DONE
        db.run(sql, data, 1)
        baseline = db.lib.sqlite3_memory_used()
        for allocation in itertools.count(1):
            code, values, failed = db.run(sql, data, allocation)
            assert (code, values) == answer or (failed and code == NOMEM)
            assert db.lib.sqlite3_memory_used() == baseline
            if not failed:
                break
        assert allocation > 20


def take_64_bytes_a_symbol_at_most():
    db, data = Connection(), counting(200_000)
    baseline = db.lib.sqlite3_memory_used()
    assert db.run("SELECT length(dynsa_recode(?))", data)[0] == DONE
    assert 40 < (db.lib.sqlite3_memory_highwater(0) - baseline) / len(data) <= 64


def test_memory():
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for check in fail_each_allocation, take_64_bytes_a_symbol_at_most:
            pool.apply_async(check).get(timeout=300)
