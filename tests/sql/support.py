"""Helpers shared by the SQL tests."""
import os
import sqlite3
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
EXTENSION = os.environ.get("DYNSA_EXTENSION", str(ROOT / "build" / "dynsa.so"))


def rounds(quick):
    """`quick`, or that times $DYNSA_SOAK."""
    return quick * int(os.environ.get("DYNSA_SOAK", "1"))


def connect(path=":memory:", **options):
    """An autocommit connection with the extension loaded."""
    db = sqlite3.connect(path, isolation_level=None, **options)
    db.enable_load_extension(True)
    db.load_extension(EXTENSION)
    return db


def rows(db, sql, *values):
    return db.execute(sql, values).fetchall()


def column(db, sql, *values):
    return [row[0] for row in db.execute(sql, values)]


def scalar(db, sql, *values):
    (value,) = column(db, sql, *values)
    return value
