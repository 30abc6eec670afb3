"""What dynsa_window and dynsa_lz77 do with memory, seen through SQLite's allocator.

The allocator belongs to the whole process, so each test runs this file as a program.
"""
import ctypes
import ctypes.util
import itertools
import subprocess
import sys
from ctypes import CFUNCTYPE, byref, c_char_p, c_int, c_int64, c_void_p

from support import EXTENSION

OK, NOMEM, ROW, DONE = 0, 7, 100, 101
CONFIG_MALLOC, CONFIG_GETMALLOC, CONFIG_LOOKASIDE = 4, 5, 13
Malloc, Realloc = CFUNCTYPE(c_void_p, c_int), CFUNCTYPE(c_void_p, c_void_p, c_int)


class Allocator(ctypes.Structure):
    _fields_ = [("malloc", Malloc), ("free", c_void_p), ("realloc", Realloc),
                ("others", c_void_p * 5)]


class Connection:
    """A connection whose allocation number `fail_at` fails while a query is stepped."""

    def __init__(self):
        self.lib = lib = ctypes.CDLL(ctypes.util.find_library("sqlite3"))
        lib.sqlite3_column_text.restype = c_char_p
        lib.sqlite3_memory_used.restype = lib.sqlite3_memory_highwater.restype = c_int64
        self.countdown = 0
        real = Allocator()
        assert lib.sqlite3_shutdown() == lib.sqlite3_config(CONFIG_GETMALLOC, byref(real)) == OK
        self.allocator = Allocator.from_buffer_copy(real)
        self.allocator.malloc = Malloc(self.failing(real.malloc))
        self.allocator.realloc = Realloc(self.failing(real.realloc))
        assert lib.sqlite3_config(CONFIG_MALLOC, byref(self.allocator)) == OK
        assert lib.sqlite3_config(CONFIG_LOOKASIDE, 0, 0) == OK
        self.db = c_void_p()
        assert lib.sqlite3_open(b":memory:", byref(self.db)) == OK
        assert lib.sqlite3_enable_load_extension(self.db, 1) == OK
        assert lib.sqlite3_load_extension(self.db, EXTENSION.encode(), None, None) == OK

    def failing(self, allocate):
        def attempt(*arguments):
            self.countdown -= 1
            return None if self.countdown == 0 else allocate(*arguments)
        return attempt

    def run(self, sql, data, fail_at=0):
        """The last result code, the first column's values, and whether an allocation failed."""
        lib, query, values = self.lib, c_void_p(), []
        assert lib.sqlite3_prepare_v2(self.db, sql.encode(), -1, byref(query), None) == OK
        lib.sqlite3_bind_text(query, 1, data, len(data), None)
        self.countdown = fail_at
        while (code := lib.sqlite3_step(query)) == ROW:
            paused, self.countdown = self.countdown, 0
            values.append(lib.sqlite3_column_text(query, 0))
            self.countdown = paused
        failed, self.countdown = self.countdown <= 0, 0
        lib.sqlite3_finalize(query)
        return code, values, failed


def counting(length):
    return b"".join(b"%d" % (i * i) for i in range(length // 3))[:length]


def fail_each_allocation(db):
    data = counting(7000)
    for sql in ("SELECT sa || hits FROM dynsa_window(?, 3000, 500, 12)",
                "SELECT sum(pos * length + distance) FROM dynsa_lz77(?, 2000)"):
        code, expected, _ = db.run(sql, data)
        assert code == DONE and expected
        db.run(sql, data, 1)  # SQLite keeps what it allocates for a first error
        used = db.lib.sqlite3_memory_used()
        for turn in itertools.count(1):
            code, values, failed = db.run(sql, data, turn)
            assert (code, values) == (DONE, expected) or (code == NOMEM and failed), (sql, turn)
            assert db.lib.sqlite3_memory_used() == used, (sql, turn)
            if not failed:
                break
        assert turn > 10


def measure_memory(db):
    size = 4000
    for sql, most in ((f"SELECT sum(hits) FROM dynsa_window(?, {size}, 1500, '1')", 40 * size),
                      (f"SELECT count(*) FROM dynsa_lz77(?, {size})", 80 * size)):
        for length in 50_000, 500_000:
            used = db.lib.sqlite3_memory_used()
            db.lib.sqlite3_memory_highwater(1)
            assert db.run(sql, counting(length))[0] == DONE
            beyond_the_argument = db.lib.sqlite3_memory_highwater(0) - used - length
            assert 4 * size < beyond_the_argument < most, (sql, length, beyond_the_argument)


def run_apart(check):
    command = [sys.executable, __file__, check.__name__]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def test_every_allocation_may_fail():
    run_apart(fail_each_allocation)


def test_memory_follows_the_size_not_the_data():
    run_apart(measure_memory)


if __name__ == "__main__":
    globals()[sys.argv[1]](Connection())
