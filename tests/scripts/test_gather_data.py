import subprocess

import pytest

from gather_data import File, checksum_of, gather, read_manifest
from support import DATA, needs


@pytest.fixture
def published(tmp_path):
    """A local repository whose first commit has a picture that the second replaces. Returns both files' entries."""
    (repository := tmp_path / "host" / "owner" / "pictures").mkdir(parents=True)

    def git(*arguments):
        identity = "-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"
        return subprocess.check_output(["git", *identity, *arguments], cwd=repository, text=True).strip()

    git("init", "--quiet")
    files = []
    for name in ("old", "new"):
        (repository / "scan 1.png").write_text(name)
        git("add", ".")
        git("commit", "--quiet", "-m", name)
        source = "owner/pictures" + f"@{git('rev-parse', '--short', 'HEAD')}" * (name == "old")
        files.append(File(checksum_of(repository / "scan 1.png"), f"pages/{name}.png", (source,)))
    return files


def test_files_are_found_by_their_checksums_and_fetched_once(published, tmp_path):
    folder, unpublished = tmp_path / "data", File("0" * 32, "marks.png", ())
    assert not gather([*published, unpublished], folder, (tmp_path / "host").as_uri())
    assert {path.name: path.read_text() for path in folder.rglob("*.*")} == {"old.png": "old", "new.png": "new"}
    assert not gather(published, folder, (tmp_path / "gone").as_uri())


def test_what_is_changed_lost_or_out_of_reach_is_named_and_the_rest_is_fetched(published, tmp_path):
    (own := tmp_path / "data" / "pages" / "old.png").parent.mkdir(parents=True)
    own.write_text("mine")
    wanted = [File("1" * 32, "far.png", ("owner/gone",)), File("2" * 32, "lost.png", ("owner/pictures",)), *published]
    told = " ".join(gather(wanted, tmp_path / "data", (tmp_path / "host").as_uri()))
    assert all(words in told for words in ("old.png: it is not", "gone: it could not", "lost.png: it was not found"))
    assert own.read_text() == "mine" and own.with_name("new.png").read_text() == "new"


@needs("*")
def test_the_manifest_describes_the_data():
    assert [file.path for file in read_manifest() if checksum_of(DATA / file.path) != file.checksum] == []
