"""The package as users get it. These download dependencies, so they run by `make test-install`."""

import shutil
import subprocess
import sys

import pytest
from support import ROOT

pytestmark = pytest.mark.install


def call(*words, **options):
    done = subprocess.run(words, capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The working tree as a git repository, so that uncommitted edits are tested too."""
    copy = tmp_path_factory.mktemp("source")
    listed = call("git", "ls-files", "--cached", "--others", "--exclude-standard", cwd=ROOT)
    for name in listed.splitlines():
        if (ROOT / name).is_file() or (ROOT / name).is_symlink():
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, copy / name, follow_symlinks=False)
    author = "-c", "user.name=test", "-c", "user.email=test@example.invalid"
    for words in ("init",), ("add", "."), (*author, "commit", "-m", "test"):
        call("git", *words, cwd=copy)
    return copy


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_it_runs_read_only_from_another_folder(source, repository, tmp_path):
    requirement = f"git+{repository.as_uri()}"
    if source == "wheel":
        # As on Windows, where git writes each link as a plain file.
        call("git", "clone", "-c", "core.symlinks=false", repository, clone := tmp_path / "clone")
        assert (clone / "tsverify/bounds").is_file()
        call(sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, clone)
        (requirement,) = tmp_path.glob("*.whl")
    call(sys.executable, "-m", "venv", environment := tmp_path / "environment")
    call(environment / "bin/pip", "install", "-c", ROOT / "constraints.txt", requirement)
    (package,) = environment.glob("lib/*/site-packages/tsverify")
    assert not any((package.parent / name).exists() for name in ("bounds", "checks", "reports"))
    sources = call("git", "ls-files", "tsverify", "bounds", "checks", "reports", cwd=repository)
    assert [
        n for n in sources.split() if not (package / n.removeprefix("tsverify/")).exists()
    ] == []
    call("chmod", "-R", "a-w", package)
    before = {path: path.stat().st_mtime_ns for path in package.rglob("*")}

    (home := tmp_path / "home").mkdir()
    for name in "bounds", "checks", "reports":
        (home / f"{name}.py").write_text("raise RuntimeError('the user has a file of this name')")
    options = {"cwd": home, "env": {"HOME": str(home), "PYTHONPATH": str(home)}}
    program = environment / "bin/tsverify"
    assert "Theorem 3 applies" in call(program, "run", "matching", "--out", "run", **options)
    assert "refuted" in call(program, "check", "--effort", "0.05", "--out", "check", **options)
    assert (home / "run/figures/bounds.pdf").exists()
    assert (home / "check/report.html").exists()
    # Permissions do not stop root, so look.
    assert {path: path.stat().st_mtime_ns for path in package.rglob("*")} == before
    call("chmod", "-R", "u+w", package)
