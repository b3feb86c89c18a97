"""Gather the public test data from GitHub, recognising each file by its checksum. It needs git and a network.

python scripts/gather_data.py FOLDER [--from URL]

Files that are there already are kept, so a run that was stopped can be run again.
"""

import argparse
import hashlib
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

MANIFEST = Path(__file__).with_name("data_files.txt")
UNPUBLISHED = "-"


class File(NamedTuple):
    checksum: str  # the start of its SHA-256
    path: str  # within the data folder
    sources: tuple[str, ...]  # the repositories that may hold it, each with any commit after an @


def read_manifest(manifest: Path = MANIFEST) -> list[File]:
    files, sources = [], ()
    for line in manifest.read_text(encoding="utf-8").splitlines():
        if line.startswith("from "):
            sources = tuple(each for each in line.split()[1:] if each != UNPUBLISHED)
        elif line and not line.startswith("#"):
            files.append(File(*line.split(" ", 1), sources))
    return files


def checksum_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:32]


def _files_of(url: str, commit: str, folder: Path) -> Iterator[Path]:
    """Fetch a repository into an empty folder, and yield its files."""

    def git(*arguments: str) -> None:
        environment = {**os.environ, "GIT_TERMINAL_PROMPT": "0"}
        subprocess.run(["git", "-c", "core.autocrlf=false", *arguments], cwd=folder, env=environment, check=True)

    # A short commit can be named only once the history is there.
    git("clone", "--quiet", *(("--no-checkout", "--filter=blob:none") if commit else ("--depth", "1")), "--", url, ".")
    if commit:
        git("checkout", "--quiet", commit)
    yield from (p for p in folder.rglob("*") if p.is_file() and not p.is_symlink() and ".git" not in p.parts)


def gather(files: list[File], folder: Path, host: str) -> list[str]:
    """Fetch the files that a folder lacks, and return a sentence on each problem. Nothing there is replaced."""
    present = [file for file in files if (folder / file.path).exists()]
    changed = (folder / file.path for file in present if checksum_of(folder / file.path) != file.checksum)
    problems = [f"{path}: it is not the expected file. Move it away, and run this again." for path in changed]
    wanted = [file for file in files if file.sources and file not in present]
    for source in dict.fromkeys(source for file in wanted for source in file.sources):
        if not any(source in file.sources for file in wanted):
            continue
        print(f"Fetching {source}", flush=True)
        name, _, commit = source.partition("@")
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as temporary:
            try:
                found = {checksum_of(path): path for path in _files_of(f"{host}/{name}", commit, Path(temporary))}
            except (OSError, subprocess.CalledProcessError) as error:
                problems.append(f"{host}/{name}: it could not be fetched ({error}). Check git and the network.")
                continue
            for file in [file for file in wanted if file.checksum in found]:
                (target := folder / file.path).parent.mkdir(parents=True, exist_ok=True)
                (partial := target.with_name(f".{target.name}.partial")).write_bytes(found[file.checksum].read_bytes())
                partial.replace(target)
                wanted.remove(file)
    return problems + [f"{file.path}: it was not found. The tests that need it will skip." for file in wanted]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--from", dest="host", default="https://github.com", help="a mirror of the repositories")
    arguments = parser.parse_args()
    files = read_manifest()
    problems = gather(files, arguments.folder, arguments.host)
    there = sum((arguments.folder / file.path).exists() for file in files)
    print(f"{there} of {len(files)} files are there; {sum(not file.sources for file in files)} are not published.")
    print(f"Set NAPARI_MTEM_DATA to {arguments.folder.absolute()}")
    sys.exit("\n".join(problems) or None)


if __name__ == "__main__":
    main()
