from support import ROOT, scalar


def test_version_comes_from_the_version_file(db):
    assert scalar(db, "SELECT dynsa_version()") == (ROOT / "VERSION").read_text().strip()
