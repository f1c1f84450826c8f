"""start.py, in a copy of the project whose pip is a stand-in, so that no network is needed."""

import ast
import json
import os
import shutil
import subprocess
import sys
import urllib.error

import pytest

from tests.browser.lab import DIRECT, QUIET_LAB, free_port, private_jupyter, wait_for_server
from tests.lessons.tools import ROOT

# `python -m NAME` looks in the current folder first, so modules placed there stand in for the real ones.
STAND_INS = {
    "venv.py": "import sys; sys.path.pop(0); import venv; venv.create(sys.argv[1], symlinks=True)",
    "pip.py": "import os, sys; print('pip', sys.argv[-1]); sys.exit(int(os.environ.get('PIP_EXIT', 0)))",
    "pytest.py": "import sys; print('pytest', *sys.argv[1:]); sys.exit(7)",
}


@pytest.fixture
def project(tmp_path):
    folder = tmp_path / "my course é"
    folder.mkdir()
    for name in ("start.py", "requirements.txt", "requirements-dev.txt", "pyproject.toml"):
        shutil.copy(ROOT / name, folder)
    for name, source in STAND_INS.items():
        (folder / name).write_text(source)
    return folder


def start(project, *arguments, **environment):
    command = [sys.executable, "-P", "start.py", *(arguments or ["--setup-only"])]
    return subprocess.run(
        command, cwd=project, env=os.environ | environment, capture_output=True, text=True, check=False
    )


def test_installs_once_and_again_only_when_something_changed(project):
    assert "pip requirements.txt" in start(project).stdout
    assert start(project).stdout == ""
    (project / ".venv" / "mine").touch()
    (project / "requirements.txt").write_text("numpy")
    assert "pip requirements.txt" in start(project).stdout
    assert (project / ".venv" / "mine").exists()
    moved = project.rename(project.with_name("elsewhere"))
    assert "afresh" in start(moved).stdout


def test_an_unfinished_install_is_redone_from_nothing(project):
    failed = start(project, PIP_EXIT="1")
    assert (failed.returncode, "run this command again" in failed.stderr) == (1, True)
    (project / ".venv" / "half a package").touch()
    assert start(project).returncode == 0
    assert not (project / ".venv" / "half a package").exists()


def test_someone_elses_environment_is_never_deleted(project):
    (project / ".venv").mkdir()
    (project / ".venv" / "notes").write_text("mine")
    assert "Rename or remove it" in start(project).stderr
    assert (project / ".venv" / "notes").read_text() == "mine"


def test_the_test_command_passes_on_arguments_and_the_exit_code(project):
    done = start(project, "--test", "-k", "sir")
    assert done.returncode == 7
    assert "pip requirements-dev.txt" in done.stdout
    assert done.stdout.endswith("-k sir\n")
    assert start(project).stdout == ""  # what the lessons need came with it


def test_an_old_python_is_told_what_to_do(project):
    ast.parse((project / "start.py").read_text(), feature_version=(3, 7))
    script = (
        "import sys, runpy; sys.version_info = (3, 9, 0); runpy.run_path('start.py', run_name='__main__')"
    )
    done = subprocess.run(
        [sys.executable, "-P", "-c", script], cwd=project, capture_output=True, text=True, check=False
    )
    assert "needs Python 3.11 or later, but this is Python 3.9" in done.stderr
    assert not (project / ".venv").exists()


def test_jupyterlab_opens_lesson_00_behind_its_token(project, tmp_path):
    shutil.copytree(ROOT / "notebooks", project / "notebooks")
    port, environment = free_port(), private_jupyter(tmp_path) | {"PYTHONPATH": os.pathsep.join(sys.path)}
    assert start(project).returncode == 0
    for name in STAND_INS:
        (project / name).unlink()
    command = [sys.executable, project / "start.py", *QUIET_LAB, f"--port={port}"]
    server = subprocess.Popen(command, cwd=tmp_path, env=environment, stderr=subprocess.DEVNULL)
    try:
        wait_for_server(server, port)
        runtime = tmp_path / "jupyter_runtime_dir"
        token = json.loads(next(runtime.glob("jpserver-*.json")).read_text())["token"]
        address = f"http://127.0.0.1:{port}/api/contents/notebooks/00_start_here.ipynb"
        assert DIRECT.open(f"{address}?token={token}").status == 200
        with pytest.raises(urllib.error.HTTPError, match="403"):
            DIRECT.open(address)
        assert (
            "tree/notebooks/00_start_here.ipynb"
            in next(runtime.glob("jpserver-file-to-run-*.html")).read_text()
        )
    finally:
        server.terminate()
        server.wait(60)
