"""LIKE and GLOB on the index give what they give on the source."""
import pytest

from searching import FOLDS, Raw, found, indexed, steps, with_words
from support import column, connect

VALUES = ["snake_case", "SNAKE-CASE", "20% up", "200 up", "Ärger", "ärger", "a\u0308rger", "Straße",
          "strasse", "J\u030cx", "\u212aelvin", "kelvin", "ab\0cd", Raw(b"caf\xe9 noir"),
          "\ufffd noir", b"snake", 1200, 2.5, "", None, "[x]*?"]
LIKES = ["%e_c%", "snake%", "%UP", "%0\\% u%", "_rger", "%är%", "%Är%", "a%", "%ß%", "%ss%", "%j%",
         "%kel%", "%cd%", "ab", "%caf_ n%", "%\ufffd n%", "12%", "%.5", "%", "_", "", None, 1200,
         b"snake%", "%a%e%", "ab\0zz"]
GLOBS = ["*e[_-]c*", "S*", "*[0-9] up", "?rger", "*[^a-z]rger", "[[]x][*][?]", "*[", "*", "kel*"]


def assert_as_on_the_source(db, condition, pattern):
    assert found(db, condition, pattern) == column(
        db, f"SELECT id FROM docs WHERE {condition}", pattern), (condition, pattern)


@pytest.fixture(params=FOLDS)
def values(db, request):
    return indexed(db, {i: (v, "x") for i, v in enumerate(VALUES)}, f", fold={request.param}", 4)


@pytest.mark.parametrize("sensitive", [0, 1])
def test_like(values, sensitive):
    values.execute(f"PRAGMA case_sensitive_like = {sensitive}")
    for pattern in LIKES:
        for condition in ("a LIKE ?", "a NOT LIKE ?", "a LIKE ? ESCAPE '\\'",
                          "a LIKE ? AND b GLOB 'x*'", "a LIKE ? OR a LIKE '%up'"):
            assert_as_on_the_source(values, condition, pattern)


def test_glob(values):
    for pattern in GLOBS:
        assert_as_on_the_source(values, "a GLOB ?", pattern)


def test_like_beside_match(values):
    assert found(values, "a LIKE '%_case' AND a MATCH '_'") == [0]


@pytest.mark.parametrize("operator", ["like", "glob"])
def test_a_looser_operator_loses_no_row(operator):
    db = indexed(connect(), {1: ("ÄRGER", None), 2: ("other", None)}, ", fold=none")
    assert found(db, f"a {operator} 'ärger'") == []
    db.create_function(operator, 2, lambda pattern, text: pattern.lower() == text.lower())
    assert found(db, f"a {operator} 'ärger'") == [1]


def test_only_candidates_are_read():
    db, table = with_words(3000)
    for condition in ("b LIKE '%W1x%w77_ %'", "b GLOB '*w1x*w77[x] *'"):
        expected, scan = steps(db, f"SELECT id FROM docs WHERE {condition}")
        assert sorted(column(db, f"SELECT rowid FROM idx WHERE {condition}")) == [
            key for key, in expected] != []
        assert steps(db, f"SELECT rowid FROM idx WHERE {condition}")[1] < scan / 10
