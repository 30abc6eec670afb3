"""Drivers may bind a number as text. Table functions must read it as SQLite's affinity does."""
import sqlite3

import pytest

from support import rows, scalar

TEXTS = ["2", " +2\t", "2.", "2.0", ".2e1", "20E-1", "1e+1", "2.5", "-2", "0", "", " ", ".", "+",
         "2e", "e2", "2x", "2 2", "0x2", "9223372036854775807", "99999999999999999999", "1e999",
         "-1e999"]
QUERIES = ["SELECT * FROM dynsa_lz77('abababcabcab', ?)",
           "SELECT * FROM dynsa_recode_suffixes('abababcabcab', 'random', 2, ?)",
           "SELECT * FROM dynsa_suffixes('notes') WHERE rank = ?",
           "SELECT * FROM dynsa_suffixes('notes') WHERE rank > ?",
           "SELECT * FROM dynsa_suffixes('notes') WHERE id = 2 AND col = 'body' AND pos = ?",
           "SELECT * FROM dynsa_suffixes('notes') WHERE id = ? AND col = 'body' AND pos = 2",
           "SELECT * FROM dynsa_find('notes', 'a') WHERE id = ?"]


def outcome(db, query, value):
    try:
        return rows(db, query, value)
    except sqlite3.OperationalError:
        return "refused"


@pytest.mark.parametrize("query", QUERIES)
def test_text_gives_what_its_number_gives(db, query):
    db.executescript("""CREATE VIRTUAL TABLE notes USING dynsa(body, buffer=0);
                        INSERT INTO notes VALUES ('banana'), ('bandana');
                        CREATE TABLE converted(value NUMERIC)""")
    assert outcome(db, query, 2) not in ("refused", [])
    for text in TEXTS:
        db.execute("REPLACE INTO converted(rowid, value) VALUES (1, ?)", [text])
        number = scalar(db, "SELECT value FROM converted")
        if isinstance(number, str) and "WHERE" not in query:
            assert outcome(db, query, text) == "refused", text
        elif "id = ?" in query:  # the key has no affinity, so SQLite itself decides
            assert outcome(db, query, text) == outcome(db, query.replace("id = ?", "+id = ?"), text)
        else:
            assert outcome(db, query, text) == outcome(db, query, number), text
