"""Runs the main job as users do: in other programs, from a folder outside the checkout."""
import os
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
BUILD = Path(os.environ.get("DYNSA_BUILD", ROOT / "build"))
EXTENSION = BUILD / "dynsa.so"
NODE_HOSTS = ROOT / ".cache" / "node"
SQLITE3 = os.environ.get("DYNSA_SQLITE3", "sqlite3")
VERSION = (ROOT / "VERSION").read_text().strip()
SUFFIX = "dylib" if sys.platform == "darwin" else "so"
LOADER_PATH = "DYLD_LIBRARY_PATH" if sys.platform == "darwin" else "LD_LIBRARY_PATH"

JOB = HERE / "main_job.sql"
ANSWERS = "SELECT answer FROM answers ORDER BY rowid"


def expected_answers(version=VERSION):
    found = [i for i in range(1, 20001) if i % 3000 and "424" in str(i * 7919 % 100003)] + [20003]
    return [version, f"{len(found)} {sum(found)}", "15", "20002", "Große [Straß]e"]


def environment(**changes):
    """Without the settings of the make that runs the tests."""
    ours = ("MAKEFLAGS", "MFLAGS", "MAKELEVEL", "BUILD", "PREFIX", "DESTDIR", LOADER_PATH)
    kept = {name: value for name, value in os.environ.items() if name not in ours}
    return {**kept, **{name: str(value) for name, value in changes.items()}}


def attempt(*command, timeout=600, **changes):
    return subprocess.run([str(word) for word in command], env=environment(**changes), input="",
                          capture_output=True, encoding="utf-8", timeout=timeout)


def run(*command, **options):
    """The lines that a command prints. It must succeed."""
    result = attempt(*command, **options)
    assert result.returncode == 0, result.stdout[-2000:] + result.stderr[-4000:]
    return result.stdout.splitlines()


def make(*arguments, build=BUILD):
    return run("make", "-s", f"-j{os.cpu_count()}", "-C", ROOT, f"BUILD={build}", *arguments)


def symbols(*options):
    """The names that nm lists, as C spells them."""
    names = [line.split()[-1] for line in run("nm", *options) if " " in line]
    return [name[1:] if sys.platform == "darwin" else name for name in names]


def shell(*statements, **changes):
    return run(SQLITE3, "-bail", "-batch", "-init", os.devnull, ":memory:", *statements, **changes)


def job_in_shell(name, *more, **changes):
    return shell(f"CREATE TEMP TABLE loaded AS SELECT load_extension('{name}')", f".read '{JOB}'",
                 ANSWERS, *more, **changes)


def job_in_python(python, loading):
    return run(python, "-c", f"""
import sqlite3
db = sqlite3.connect("job.db")
{loading}
db.executescript(open({str(JOB)!r}, encoding="utf-8").read())
for (answer,) in db.execute({ANSWERS!r}):
    print(answer)
""")


def job_in_node(driver, loading):
    return run("node", "-e", f"""
const Database = require({str(NODE_HOSTS / "node_modules" / driver)!r});
const db = new Database("job.db");
{loading};
db.exec(require("fs").readFileSync({str(JOB)!r}, "utf8"));
for (const row of db.prepare({ANSWERS!r}).all()) console.log(String(row.answer));
db.close();
""")
