"""Searches on dqlite must equal a scan, whichever node leads."""
import os
import random
import re
import time

import pytest

from cluster import Cluster, wait_for
from shipping import ROOT, VERSION

TEXT_BYTES = 6_000_000
STATEMENT_BYTES = 80_000  # it must fit in a program's argument


@pytest.fixture
def cluster(tmp_path):
    nodes = Cluster(tmp_path)
    try:
        nodes.form()
        yield nodes
    finally:
        nodes.stop()


def paragraphs():
    with open(os.environ["DYNSA_TEXT"], encoding="utf-8") as file:
        return [line.rstrip("\n") for line in file.readlines(TEXT_BYTES) if line.isascii()]


def literal(text):
    """In hex, because dqlite's shell cuts a line at every semicolon, quoted or not."""
    return f"CAST(x'{text.encode().hex()}' AS TEXT)"


def insert(cluster, model, texts):
    rows = dict(enumerate(texts, max(model, default=0) + 1))
    values = ""
    for key, text in rows.items():
        values += f",({key},{literal(text)})"
        model[key] = text
        if len(values) > STATEMENT_BYTES or key + 1 not in rows:
            cluster.sql("INSERT INTO docs VALUES " + values[1:])
            values = ""


def write(cluster, model, texts, rng):
    """Enough to drain the queue, and then a little to leave in it."""
    insert(cluster, model, rng.sample(texts, 1000))
    gone, edited = rng.sample(range(50), 2)
    cluster.sql(f"DELETE FROM docs WHERE id % 50 = {gone}",
                f"UPDATE docs SET body = 'Revised: ' || body WHERE id % 50 = {edited}")
    for key in list(model):
        if key % 50 == gone:
            del model[key]
        elif key % 50 == edited:
            model[key] = "Revised: " + model[key]
    insert(cluster, model, ["A quokka, " + rng.choice(texts)])


def check(cluster, model, rng):
    patterns = ["QUOKKA", "revised: ", "no such words", "e"]
    for text in rng.sample([text for text in model.values() if len(text) > 20], 30):
        start = rng.randrange(len(text) - 12)
        patterns.append(text[start:start + rng.randint(2, 12)])
    summary = "SELECT count(*), coalesce(sum(rowid * rowid), 0) FROM"
    expected = []
    for pattern in patterns:
        keys = [key for key, text in model.items() if pattern.lower() in text.lower()]
        expected.append(f"{len(keys)}|{sum(key * key for key in keys)}")
    assert cluster.sql(*(f"{summary} docs_idx({literal(p)})" for p in patterns)) == expected
    assert cluster.sql(*(f"{summary} docs WHERE instr(lower(body), lower({literal(p)}))"
                         for p in patterns)) == expected
    cluster.sql("INSERT INTO docs_idx(docs_idx) VALUES ('integrity-check')")


def index_as_the_manual_says(cluster):
    page = (ROOT / "docs" / "clusters.md").read_text("utf-8")
    _, create, copy, swap, optimize = (
        [" ".join(statement.split()) for statement in block.split(";")[:-1]]
        for block in re.findall(r"```sql\n(.*?)```", page, re.DOTALL))
    cluster.sql(*create)
    behind = "SELECT count(*) FROM docs WHERE id NOT IN (SELECT id FROM docs_new)"
    for _ in range(100):
        if cluster.sql(behind) == ["0"]:
            break
        cluster.sql(*copy)
    cluster.sql(*swap, *optimize)


def test_searches_equal_a_scan_after_the_leader_dies(cluster):
    rng, model, texts = random.Random(1), {}, paragraphs()
    assert cluster.sql("SELECT dynsa_version()") == [VERSION]
    cluster.sql("CREATE TABLE docs(id INTEGER PRIMARY KEY, body TEXT)")
    insert(cluster, model, texts)
    index_as_the_manual_says(cluster)
    check(cluster, model, rng)
    print(f"\n{len(model)} rows indexed: {cluster.sql('''SELECT dynsa_stats('docs_idx')''')[0]}")

    for _ in range(3):
        write(cluster, model, texts, rng)
        dead = cluster.leader()
        cluster.kill(dead)
        killed_at = time.monotonic()
        wait_for("an answer", lambda: cluster.ask("SELECT count(*) FROM docs"))
        print(f"Killed {dead}; {cluster.leader()} leads after {time.monotonic() - killed_at:.0f} s")
        check(cluster, model, rng)
        write(cluster, model, texts, rng)
        check(cluster, model, rng)
        cluster.start(dead)
        cluster.wait_for_voters()
