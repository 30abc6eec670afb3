"""Substring search for SQLite, on a dynamic suffix array.

    connection = sqlite3.connect("app.db")
    dynsa.load(connection)
    connection.execute("CREATE VIRTUAL TABLE docs_idx USING dynsa(body, content=docs)")
"""
import sqlite3
import sys
from importlib.metadata import version
from pathlib import Path

__all__ = ["load", "loadable_path"]
__version__: str = version("dynsa")


def loadable_path() -> str:
    """The extension's file, for whatever loads SQLite extensions by path."""
    return str(Path(__file__).resolve().parent / "bundle" / "dynsa.so")


def load(connection: sqlite3.Connection) -> None:
    """Adds dynsa to a connection, and leaves extension loading on or off, as it was.

    Raises sqlite3.NotSupportedError where Python was built without extension loading.
    """
    if not hasattr(connection, "enable_load_extension"):
        if not isinstance(connection, sqlite3.Connection):
            raise TypeError("dynsa.load() takes a sqlite3.Connection, not "
                            f"{type(connection).__name__}")
        raise sqlite3.NotSupportedError(
            f"cannot load dynsa: this Python ({sys.executable}) was built without SQLite extension "
            "loading. Use one that has it, such as Debian's or Homebrew's python3, or build Python "
            "with --enable-loadable-sqlite-extensions (for pyenv, in PYTHON_CONFIGURE_OPTS)")
    try:
        connection.load_extension(loadable_path())
        return
    except connection.OperationalError as error:
        if str(error) != "not authorized":
            raise
    connection.enable_load_extension(True)
    try:
        connection.load_extension(loadable_path())
    finally:
        # Otherwise any SQL on this connection could call load_extension().
        connection.enable_load_extension(False)
