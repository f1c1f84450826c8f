"""Binder's files: repo2docker can plan an image from them, and they install and run a lesson."""

import os
import shutil
import subprocess
import sys
import tomllib

import pytest
from packaging.requirements import Requirement

from tests.lessons.tools import ROOT, Lesson


@pytest.fixture
def checkout(tmp_path):
    return shutil.copytree(ROOT, tmp_path / "checkout", ignore=shutil.ignore_patterns(".*", "__pycache__"))


def test_repo2docker_plans_an_image_from_the_binder_folder(checkout):
    pytest.importorskip("repo2docker", reason="needs repo2docker: pip install -r requirements-dev.txt")
    command = [
        sys.executable,
        "-m",
        "repo2docker",
        "--no-build",
        "--user-name=jovyan",
        "--user-id=1000",
        checkout,
    ]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    for expected in ("python=3.11", '-r "binder/requirements.txt"', "binder/postBuild"):
        assert expected in done.stdout + done.stderr


def test_every_dependency_is_pinned_within_its_range():
    lines = (ROOT / "requirements.txt").read_text().splitlines()
    pins = {
        pin.name: next(iter(pin.specifier)).version
        for pin in (Requirement(line) for line in lines if "==" in line)
    }
    for wanted in map(
        Requirement, tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    ):
        assert pins[wanted.name] in wanted.specifier, wanted


@pytest.mark.install
def test_a_clean_install_from_binders_files_runs_a_lesson(checkout, tmp_path):
    scripts = tmp_path / "environment" / "bin"
    subprocess.run([sys.executable, "-m", "venv", scripts.parent], check=True)
    environment = os.environ | {
        "PATH": f"{scripts}:{os.environ['PATH']}",
        "EPILIB_CACHE": str(tmp_path / "cache"),
    }
    environment.pop("EPILIB_DATA", None)

    def run(*command, folder=checkout):
        return subprocess.run(
            command, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True, check=True
        ).stdout

    run(scripts / "pip", "install", "--quiet", "--no-compile", "-r", "binder/requirements.txt")
    assert "could not be fetched" in run("binder/postBuild")  # offline, and the build goes on
    run(scripts / "papermill", checkout / "notebooks" / "02_seir.ipynb", "out.ipynb", folder=tmp_path)
    assert "257 million" in Lesson(tmp_path / "out.ipynb").printed
