"""The pip and npm packages, each installed from a built package and from a git URL."""
import json
import shutil
import sys
import tarfile
from pathlib import Path

import pytest

from shipping import (ROOT, VERSION, attempt, expected_answers, job_in_node, job_in_python,
                      job_in_shell, make, run)

OTHER_VERSION = "9.8.7"


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The checkout as it is now, committed elsewhere, with nothing changed but VERSION."""
    folder = tmp_path_factory.mktemp("repository")
    git = ["git", "-C", folder, "-c", "user.name=test", "-c", "user.email=test@localhost",
           "-c", "commit.gpgsign=false"]
    run(*git, "init", "-q")
    run(*git, f"--work-tree={ROOT}", "add", "--all")
    (folder / "VERSION").write_text(OTHER_VERSION + "\n")
    run(*git, "add", "VERSION")
    run(*git, "commit", "-q", "-m", "Snapshot")
    return f"git+file://{folder}"


@pytest.fixture(scope="module")
def dist(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    make("wheel", f"DIST={folder}", f"PYTHON={sys.executable}")
    make("npm-package", f"DIST={folder}")
    return folder


def pip_install(folder, package):
    run(sys.executable, "-m", "venv", "--system-site-packages", "--without-pip", folder)
    python = folder / "bin" / "python"
    run(python, "-m", "pip", "install", "--no-build-isolation", "--no-index", "--no-cache-dir",
        "--ignore-installed", package)
    return python


def npm_install(package):
    Path("package.json").write_text('{"private": true}')
    run("npm", "install", "--no-audit", "--no-fund", "--cache", Path.cwd() / "cache", package)


@pytest.fixture(scope="module")
def python(dist, tmp_path_factory):
    """A Python with the wheel installed."""
    (wheel,) = dist.glob(f"dynsa-{VERSION}-py3-none-*.whl")
    assert not wheel.name.endswith("-any.whl")
    return pip_install(tmp_path_factory.mktemp("venv"), wheel)


def check_bundle(extension, version):
    """It must run on the libraries beside it, wherever the folder goes."""
    assert ROOT not in Path(extension).parents
    folder = Path(shutil.copytree(Path(extension).parent, Path.cwd() / "moved"))
    assert job_in_shell(folder / "dynsa.so") == expected_answers(version)
    for name, holder in ("libdivsufsort", "Yuta Mori"), ("libutf8proc", "Public Software Group"):
        notice = (folder / f"NOTICE-{name}.txt").read_text("utf-8")
        assert holder in notice and "Permission is hereby granted" in notice
        (library,) = folder.glob(f"{name}.*")
        if sys.platform == "darwin":
            assert f"@loader_path/{library.name}" in str(run("otool", "-L", folder / "dynsa.so"))
        else:
            assert f"=> {library} " in str(run("ldd", folder / "dynsa.so"))


def check_python(python, version):
    assert job_in_python(python, "import dynsa; dynsa.load(db)") == expected_answers(version)
    stated, path = run(python, "-c",
                       "import dynsa; print(dynsa.__version__); print(dynsa.loadable_path())")
    assert stated == version
    check_bundle(path, version)


def check_node(version):
    assert job_in_node("libsql", "require('dynsa').load(db)") == expected_answers(version)
    assert json.loads(Path("node_modules/dynsa/package.json").read_text())["version"] == version
    (path,) = run("node", "--input-type=module", "-e",
                  "import { getLoadablePath } from 'dynsa'; console.log(getLoadablePath())")
    check_bundle(path, version)


def test_pip_installs_the_wheel(python):
    check_python(python, VERSION)


def test_pip_installs_from_git(repository, tmp_path):
    check_python(pip_install(tmp_path / "venv", repository), OTHER_VERSION)


def test_npm_installs_the_tarball(dist):
    tarball = dist / f"dynsa-{VERSION}.tgz"
    npm_install(tarball)
    check_node(VERSION)
    with tarfile.open(tarball) as archive:
        assert "package/ext/packages/node/index.d.ts" in archive.getnames()
    refusal = attempt("node", "-e", "require('dynsa').load('app.db')").stderr
    assert "TypeError: dynsa.load() takes an open database" in refusal


def test_npm_installs_from_git(repository):
    npm_install(repository)
    check_node(OTHER_VERSION)


@pytest.mark.parametrize("enabled", [False, True])
def test_load_leaves_extension_loading_as_it_was(python, enabled):
    result = attempt(python, "-c", f"""
import dynsa, sqlite3
db = sqlite3.connect(":memory:")
db.enable_load_extension({enabled})
dynsa.load(db)
print(db.execute("SELECT dynsa_version()").fetchone()[0])
db.execute("SELECT load_extension(?)", [dynsa.loadable_path()])
""")
    assert result.stdout == VERSION + "\n"
    assert ("not authorized" not in result.stderr) == enabled


def test_a_python_without_extension_loading_is_told_what_to_do(python):
    refusal = attempt(python, "-c", """
import dynsa, sqlite3
def absent(self):
    raise AttributeError
class Plain(sqlite3.Connection):
    enable_load_extension = load_extension = property(absent)
dynsa.load(sqlite3.connect(":memory:", factory=Plain))
""").stderr
    assert "NotSupportedError" in refusal and "built without SQLite extension loading" in refusal
    assert "--enable-loadable-sqlite-extensions" in refusal
    refusal = attempt(python, "-c", "import dynsa; dynsa.load('app.db')").stderr
    assert "TypeError: dynsa.load() takes a sqlite3.Connection, not str" in refusal


def test_the_python_package_is_typed(python):
    Path("user.py").write_text("import dynsa\nsize: int = dynsa.loadable_path()\n")
    report = attempt(sys.executable, "-m", "mypy", "--python-executable", python, "user.py").stdout
    assert 'expression has type "str", variable has type "int"' in report
