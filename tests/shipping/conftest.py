import pytest

pytest.register_assert_rewrite("cluster", "shipping")


@pytest.fixture(autouse=True)
def outside_the_checkout(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
