"""Makes the benchmarks' corpora from Debian packages, and keeps them in a folder.

NAME.rows holds the rows of a table: valid UTF-8, each row ended by a NUL byte.
NAME.txt is a plain file. What the folder holds already is not made again.
"""
import argparse
import gzip
import re
import shutil
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import IO

LARGE_BYTES = 600_000_000

Recipe = Callable[[Path], Iterable[str]]


def run_quietly(command: list[str], folder: Path) -> "subprocess.CompletedProcess[str]":
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


def download(package: str, into: Path) -> None:
    """Fetches a package without installing it; stale package lists are renewed once."""
    if not shutil.which("apt-get"):
        sys.exit(f"{package} comes through apt-get, which is missing here: make the corpora "
                 "on Debian or Ubuntu, copy the folder, and name it with CORPORA=")
    command = ["apt-get", "download", package]
    if run_quietly(command, into).returncode == 0:
        return
    # Lists of our own need no root.
    (into / "lists" / "partial").mkdir(parents=True)
    own_lists = ["-o", f"Dir::State::Lists={into / 'lists'}", "-o", f"Dir::Cache={into}"]
    for step in (["apt-get", "update"], command):
        result = run_quietly(step + own_lists, into)
        if result.returncode != 0:
            sys.exit(f"cannot download {package}:\n{result.stderr}")


def package_file(package: str, folder: Path) -> Path:
    cache = folder.resolve() / "packages"
    cache.mkdir(parents=True, exist_ok=True)
    if not any(cache.glob(f"{package}_*.deb")):
        print(f"downloading {package}", file=sys.stderr)
        with tempfile.TemporaryDirectory(dir=cache) as scratch:
            download(package, Path(scratch))
            for fetched in Path(scratch).glob("*.deb"):
                fetched.replace(cache / fetched.name)
    return max(cache.glob(f"{package}_*.deb"))


def archive_files(stream: IO[bytes], pattern: str) -> Iterator[IO[bytes]]:
    """The regular files of a tar stream whose paths match, in the archive's order."""
    with tarfile.open(fileobj=stream, mode="r|*") as archive:
        for member in archive:
            if member.isfile() and re.search(pattern, member.name):
                content = archive.extractfile(member)
                assert content is not None
                yield content


def package_files(package: str, pattern: str, folder: Path) -> Iterator[IO[bytes]]:
    command = ["dpkg-deb", "--fsys-tarfile", str(package_file(package, folder))]
    with tempfile.TemporaryFile() as unpacked:
        subprocess.run(command, stdout=unpacked, check=True)
        unpacked.seek(0)
        yield from archive_files(unpacked, pattern)


def package_bytes(package: str, pattern: str, folder: Path) -> bytes:
    return b"".join(file.read() for file in package_files(package, pattern, folder))


def as_text(data: bytes, encoding: str = "utf-8") -> str:
    """Without NUL and invalid bytes, which FTS5 and LIKE do not search."""
    return data.decode(encoding, errors="replace").replace("\0", " ")


def lines(text: str) -> list[str]:
    return [line for line in text.split("\n") if line]


def words(folder: Path) -> list[str]:
    return lines(as_text(package_bytes("wamerican-insane", r"/american-english-insane$", folder)))


def prose(folder: Path) -> list[str]:
    text = as_text(gzip.decompress(package_bytes("dict-gcide", r"/gcide\.dict\.dz$", folder)))
    paragraphs = (" ".join(paragraph.split()) for paragraph in re.split(r"\n\s*\n", text))
    return [paragraph for paragraph in paragraphs if paragraph]


def cjk(folder: Path) -> list[str]:
    return lines(as_text(package_bytes("edict", r"/edict/edict$", folder), "euc_jp"))


def code(folder: Path) -> Iterator[str]:
    for file in package_files("golang-1.19-src", r"/go-1\.19/src/.*\.go$", folder):
        yield as_text(file.read())


def dna(folder: Path) -> list[str]:
    fasta = gzip.decompress(package_bytes("bowtie-examples", r"/NC_008253\.fna\.gz$", folder))
    return ["".join(line for line in lines(as_text(fasta)) if not line.startswith(">"))]


def large(folder: Path) -> Iterator[str]:
    """The first 600 MB of Linux's C files, one a row."""
    total = 0
    for tarball in package_files("linux-source-6.1", r"/linux-source-6\.1\.tar\.xz$", folder):
        for file in archive_files(tarball, r"\.c$"):
            data = file.read()
            yield as_text(data)
            total += len(data)
            if total >= LARGE_BYTES:
                return


# The file's name, its rows, and what follows each row.
CORPORA: dict[str, tuple[Recipe, str]] = {
    "words.rows": (words, "\0"),
    "prose.rows": (prose, "\0"),
    "cjk.rows": (cjk, "\0"),
    "code.rows": (code, "\0"),
    "dna.rows": (dna, "\0"),
    "large.rows": (large, "\0"),
    "english.txt": (prose, "\n"),
    "source.txt": (code, ""),
    "dna.txt": (dna, ""),
}


def make(name: str, folder: Path) -> None:
    recipe, ending = CORPORA[name]
    folder.mkdir(parents=True, exist_ok=True)
    rows = size = 0
    # Written aside, so that an interrupted run leaves no half corpus.
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        partial = Path(scratch) / name
        with partial.open("wb") as output:
            for row in recipe(folder):
                size += output.write(row.encode())
                output.write(ending.encode())
                rows += 1
        if size == 0:
            sys.exit(f"the package behind {name} does not hold the expected files")
        partial.replace(folder / name)
    print(f"{name}: {rows:,} rows, {size / 1e6:.1f} MB", file=sys.stderr)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="+", choices=CORPORA, metavar="name",
                        help=", ".join(CORPORA))
    arguments = parser.parse_args()
    for name in arguments.names:
        if not (arguments.folder / name).exists():
            make(name, arguments.folder)


if __name__ == "__main__":
    main()
