"""Shared by the tests of searching: tables to search, and a naive model of a match."""
import random
import unicodedata

from support import column, connect, rows

FOLDS = ["none", "case", "accents"]
STROKED = str.maketrans({"ø": "o", "ł": "l", "đ": "d", "ı": "i", "æ": "ae", "œ": "oe"})


class Raw(bytes):
    """The bytes of a TEXT value, which need not be UTF-8."""


def bound(value):
    """The SQL of a parameter, and what to bind to it."""
    return ("CAST(? AS TEXT)", bytes(value)) if isinstance(value, Raw) else ("?", value)


def is_blob(value):
    return type(value) is bytes


def bytes_of(value):
    return bytes(value) if isinstance(value, bytes) else str(value).encode()


def fold(mode, value):
    if mode == "none":
        return bytes_of(value)
    text = bytes_of(value).decode(errors="surrogateescape")
    text = unicodedata.normalize("NFD", unicodedata.normalize("NFD", text).casefold())
    if mode == "accents":
        text = unicodedata.normalize("NFKD", unicodedata.normalize("NFKD", text).casefold())
        text = "".join(c for c in text if not "\u0300" <= c <= "\u036f").translate(STROKED)
    text = unicodedata.normalize("NFC", text.replace("i\u0307", "i"))
    return text.encode(errors="surrogateescape")


def as_indexed(mode, value, pattern):
    if is_blob(value):
        return value, bytes_of(pattern)
    return fold(mode, value), fold(mode, pattern)


def holds(mode, value, pattern):
    if value is None:
        return False
    text, sought = as_indexed(mode, value, pattern)
    return sought in text


def offsets(mode, value, pattern):
    if value is None:
        return []
    text, sought = as_indexed(mode, value, pattern)
    return [at for at in range(len(text)) if sought and text.startswith(sought, at)]


def put(db, key, values):
    places, arguments = zip(*map(bound, (key, *values)))
    db.execute(f"REPLACE INTO docs VALUES ({', '.join(places)})", arguments)


def indexed(db, table, options="", queued=0, key="id INTEGER PRIMARY KEY"):
    """Makes docs(id, a, b) from {key: (a, b)}, and idx on it; the last `queued` rows come later."""
    items = list(table.items())
    built = max(len(items) - queued, 0)
    db.execute("BEGIN")
    db.execute(f"CREATE TABLE docs({key}, a, b)")
    for item in items[:built]:
        put(db, *item)
    db.execute(f"CREATE VIRTUAL TABLE idx USING dynsa(a, b, content=docs{options})")
    for item in items[built:]:
        put(db, *item)
    db.execute("COMMIT")
    return db


def word_table(count, step=1):
    """Rows of words whose frequencies range from one row to nearly all."""
    chance = random.Random(count)
    words = [f"w{n}x" for n in range(400)]
    weights = [1 / (n + 1) ** 1.3 for n in range(400)]
    return {(i - count // 2) * step: (" ".join(chance.choices(words, weights, k=2)),
                                      " ".join(chance.choices(words, weights, k=8)))
            for i in range(count)}


def with_words(count, step=1):
    table = word_table(count, step)
    return indexed(connect(), table, queued=10), table


def holding(table, *words):
    return sorted(key for key, (a, b) in table.items() if all(w in a or w in b for w in words))


def found(db, condition, *values):
    return sorted(column(db, f"SELECT rowid FROM idx WHERE {condition}", *values))


def plan(db, sql, *values):
    return " / ".join(row[3] for row in rows(db, "EXPLAIN QUERY PLAN " + sql, *values))


def steps(db, sql, *values):
    """The rows, and how many instructions SQLite ran for them, the extension's own SQL included."""
    count = 0

    def tick():
        nonlocal count
        count += 1

    db.set_progress_handler(tick, 1)
    try:
        return rows(db, sql, *values), count
    finally:
        db.set_progress_handler(None, 1)
