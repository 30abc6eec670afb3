"""The extension in the programs and drivers that people use."""
import json
import sys
from pathlib import Path

import pytest

from shipping import (ANSWERS, EXTENSION, JOB, NODE_HOSTS, expected_answers, job_in_node,
                      job_in_python, job_in_shell, run)


def test_the_shell():
    assert job_in_shell(EXTENSION) == expected_answers()


def test_python():
    loading = f"db.enable_load_extension(True); db.load_extension({str(EXTENSION)!r})"
    assert job_in_python(sys.executable, loading) == expected_answers()


def test_sqlite_utils():
    def utils(command, *arguments):
        return run("sqlite-utils", command, "job.db", *arguments, "--load-extension", EXTENSION)

    Path("job.db").touch()
    for statement in JOB.read_text("utf-8").split(";")[:-1]:
        utils("query", statement)
    answers = json.loads("".join(utils("query", ANSWERS)))
    assert [str(row["answer"]) for row in answers] == expected_answers()
    Path("row.json").write_text('{"id": 30000, "body": "a quokka"}')
    utils("insert", "docs", "row.json")
    assert utils("query", "SELECT rowid FROM docs_idx('UOKK')") == ['[{"rowid": 30000}]']


@pytest.mark.parametrize("driver", ["better-sqlite3", "libsql"])
def test_a_node_driver_and_the_file_that_it_leaves(driver):
    assert job_in_node(driver, f"db.loadExtension({str(EXTENSION)!r})") == expected_answers()
    assert run("sqlite3", "job.db", f".load '{EXTENSION}'",
               "INSERT INTO docs_idx(docs_idx) VALUES ('integrity-check')",
               "SELECT rowid FROM docs_idx('噌')") == ["20002"]


@pytest.mark.parametrize("driver", ["better-sqlite3", "libsql"])
def test_pragma_integrity_check_reaches_the_index(driver):
    sound, damaged = run("node", "-e", f"""
const Database = require({str(NODE_HOSTS / "node_modules" / driver)!r});
const db = new Database(":memory:");
db.loadExtension({str(EXTENSION)!r});
if ({driver!r} === "better-sqlite3") db.unsafeMode(true);  // or it guards the shadow tables
const check = () => console.log(JSON.stringify(db.prepare("PRAGMA integrity_check").all()));
db.exec(require("fs").readFileSync({str(JOB)!r}, "utf8"));
check();
db.exec(`UPDATE docs_idx_blocks SET data = zeroblob(length(data))
         WHERE rowid = (SELECT rowid FROM docs_idx_blocks ORDER BY length(data) DESC LIMIT 1)`);
check();
""")
    assert json.loads(sound) == [{"integrity_check": "ok"}]
    assert "docs_idx" in damaged and "rebuild" in damaged
