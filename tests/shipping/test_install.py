"""make install, the static library, and the builds that differ from the default."""
import os
import shlex
import sys
from pathlib import Path

import pytest

from shipping import (ANSWERS, BUILD, EXTENSION, HERE, JOB, LOADER_PATH, SQLITE3, SUFFIX, VERSION,
                      attempt, expected_answers, job_in_python, job_in_shell, make, run, symbols)

INSTALLED = ["include/dynsa.h", f"lib/dynsa.{SUFFIX}", "lib/libdynsa.a", f"lib/libdynsa.{SUFFIX}",
             "lib/pkgconfig/dynsa.pc"]


def files_in(folder):
    return sorted(str(path.relative_to(folder)) for path in folder.rglob("*") if not path.is_dir())


def loads_by_name():
    return attempt(SQLITE3, ":memory:", "SELECT load_extension('dynsa')").returncode == 0


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    folder = tmp_path_factory.mktemp("prefix") / "Ann's tools"
    make("install", f"PREFIX={folder}", "LDCONFIG=true")
    return folder


def test_after_a_default_install_it_loads_by_name():
    if os.geteuid() != 0:
        pytest.skip("installing in /usr/local takes root")
    if any(os.path.lexists(Path("/usr/local", name)) for name in INSTALLED) or loads_by_name():
        pytest.skip("dynsa is installed already, and must stay so")
    try:
        make("install")
        assert job_in_shell("dynsa") == expected_answers()
        loading = "db.enable_load_extension(True); db.load_extension('dynsa')"
        assert job_in_python(sys.executable, loading) == expected_answers()
    finally:
        make("uninstall")
    assert not loads_by_name()
    assert not list(Path("/usr/local/lib").glob("*dynsa*"))


def test_another_prefix_loads_by_name_from_the_loaders_path(prefix):
    assert job_in_shell("dynsa", **{LOADER_PATH: prefix / "lib"}) == expected_answers()


def test_destdir_stages_the_files_and_uninstall_takes_only_them(tmp_path):
    settings = [f"DESTDIR={tmp_path}", "PREFIX=/opt/search", "LDCONFIG=false"]
    staged = tmp_path / "opt" / "search"
    make("install", *settings)
    make("install", *settings)
    assert files_in(staged) == INSTALLED
    assert run("pkg-config", "--variable=libdir", "dynsa",
               PKG_CONFIG_PATH=staged / "lib" / "pkgconfig") == ["/opt/search/lib"]
    assert job_in_shell(staged / "lib" / "dynsa") == expected_answers()
    (staged / "lib" / "libother.a").touch()
    make("uninstall", *settings)
    assert files_in(staged) == ["lib/libother.a"]


@pytest.mark.parametrize("flags", [[], ["-DONE_CONNECTION"]], ids=["automatic", "one connection"])
def test_a_program_links_it_in(prefix, flags):
    found = {"PKG_CONFIG_PATH": prefix / "lib" / "pkgconfig"}
    assert run("pkg-config", "--modversion", "dynsa", **found) == [VERSION]
    (given,) = run("pkg-config", "--cflags", "--libs", "dynsa", **found)
    run("cc", "-Wall", "-Werror", *flags, HERE / "main_job.c", *shlex.split(given), "-o", "job")
    assert "sqlite3_dynsa_init" in symbols("--defined-only", "job")
    assert run("./job", JOB.read_text("utf-8"), ANSWERS) == [VERSION, *expected_answers()]


def test_only_the_entry_point_is_exported():
    exported = "-g" if sys.platform == "darwin" else "-D"
    assert symbols(exported, "--defined-only", EXTENSION) == ["sqlite3_dynsa_init"]
    assert symbols("-g", "--defined-only", BUILD / "libdynsa.a") == ["sqlite3_dynsa_init"]


@pytest.fixture(scope="module")
def variant():
    """Without threads, and kept loaded in the way of macOS instead of by the linker."""
    folder = BUILD / "variant"
    linking = [] if sys.platform == "darwin" else ["SHARED=-shared"]
    make(folder / "dynsa.so", "CFLAGS=-O0", "CPPFLAGS=-DDYNSA_NO_THREADS -DDYNSA_REOPEN_SELF",
         *linking, build=folder)
    return folder / "dynsa.so"


def test_a_build_without_threads_stores_the_same_bytes(variant):
    def uses_threads(library):
        return any(name.startswith("pthread_") for name in symbols("-u", library))

    assert uses_threads(EXTENSION) and not uses_threads(variant)
    stored = ".sha3sum docs_idx_blocks"
    *answers, digest = job_in_shell(variant, stored)
    assert answers == expected_answers()
    assert digest.endswith("|docs_idx_blocks") and digest == job_in_shell(EXTENSION, stored)[-1]


def test_it_stays_loaded_after_the_connection_closes(variant):
    for library in EXTENSION, variant:
        run(sys.executable, "-c", f"""
import ctypes, os, sqlite3
db = sqlite3.connect(":memory:")
db.enable_load_extension(True)
db.load_extension({str(library)!r})
db.close()
ctypes.CDLL({str(library)!r}, os.RTLD_NOLOAD)
""")
