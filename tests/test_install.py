"""A wheel and a git URL each give a working course in a clean environment, away from the checkout."""

import json
import os
import shutil
import subprocess
import sys
import zipfile

import pytest

from tests.lessons.tools import LESSONS, ROOT

pytestmark = pytest.mark.install
CLEAN = {name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "VIRTUAL_ENV")}


def call(*command, cwd):
    done = subprocess.run(
        command, cwd=cwd, env=CLEAN, capture_output=True, text=True, timeout=900, check=False
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def source(tmp_path):
    """The working tree's project files, with the litter that using the lessons leaves."""
    copy = tmp_path / "source"
    for name in ("epilib", "notebooks"):
        shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "hatch_build.py", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, copy)
    for name in ("my_cases.csv", "01_sir-Copy1.ipynb"):
        (copy / "notebooks" / name).write_text("private")
    return copy


def install_and_teach(requirement, source, home):
    pins = [line for line in (ROOT / "requirements.txt").read_text().splitlines() if "==" in line]
    (home / "pins.txt").write_text("\n".join(pins))
    call(sys.executable, "-m", "venv", "--without-pip", "env", cwd=home)
    scripts = home / "env" / ("Scripts" if os.name == "nt" else "bin")
    pip = [sys.executable, "-m", "pip", "--python", "env"]
    call(*pip, "install", "--no-compile", "--constraint", "pins.txt", requirement, cwd=home)
    source.rename(home / "gone")

    call(scripts / "epilib", "lessons", "course", cwd=home)
    assert sorted(path.name for path in (home / "course").glob("*.ipynb")) == [path.name for path in LESSONS]
    call(scripts / "epilib", "run", "01", "-p", "r0", "2", "--out", "out", cwd=home)
    results = json.loads((home / "out/results.json").read_bytes())["results"]
    assert results["herd_immunity_threshold"] == 0.5
    assert b"<mfrac>" in (home / "out/01_sir.html").read_bytes()


def test_a_wheel(source, tmp_path):
    call(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", "dist", source, cwd=tmp_path)
    (wheel,) = (tmp_path / "dist").glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        carried = sorted(name for name in archive.namelist() if "notebooks/" in name)
    assert carried == [f"epilib/notebooks/{path.name}" for path in LESSONS]
    install_and_teach(wheel, source, tmp_path)


def test_a_git_url(source, tmp_path):
    author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"]
    for step in (["init"], ["add", "."], [*author, "commit", "--message", "The course"]):
        call("git", *step, cwd=source)
    install_and_teach(f"git+{source.as_uri()}", source, tmp_path)
