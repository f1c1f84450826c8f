#!/usr/bin/env python3
"""Set up the course in its own environment, and open the first lesson in JupyterLab.

python3 start.py          open lesson 00; further arguments go to JupyterLab
python3 start.py --test   run all tests; further arguments go to pytest
"""

# Only the standard library, and only syntax that Python 3.6 reads, so that an old Python gets our advice.
import argparse
import hashlib
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

OLDEST_PYTHON = (3, 11)
ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
SCRIPTS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
PYTHON = SCRIPTS / ("python.exe" if os.name == "nt" else "python")
OURS = ENVIRONMENT / "made-by-start.txt"  # only an environment with this file is ever deleted
INSTALLED = ENVIRONMENT / "installed.txt"  # a fingerprint on each line; absent while pip is at work


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False
    )
    parser.add_argument("--test", action="store_true", help="run the tests instead of opening JupyterLab")
    parser.add_argument("--setup-only", action="store_true", help="install, and then stop")
    options, passed_on = parser.parse_known_args()
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(
            "The course needs Python {}.{} or later, but this is Python {}.{}.\n"
            "Install a newer one from https://www.python.org/downloads/ and run start.py with it, "
            "for example: python3.12 start.py".format(*OLDEST_PYTHON, *sys.version_info[:2])
        )
    try:
        set_up("requirements-dev.txt" if options.test else "requirements.txt")
    except KeyboardInterrupt:
        sys.exit("\nThe installation was interrupted. Run the same command again to redo it.")
    except OSError as error:
        sys.exit(
            f"Could not set up {ENVIRONMENT}: {error}\nThe course must be in a folder that you can write to."
        )
    if options.setup_only:
        return 0
    if options.test:  # loadscope keeps a notebook's cells on one worker, in order
        return hand_over(
            ["pytest", "--numprocesses=auto", "--maxprocesses=4", "--dist=loadscope", *passed_on]
        )
    return hand_over(
        [
            "jupyterlab",
            str(Path("notebooks", "00_start_here.ipynb")),
            f"--ServerApp.root_dir={ROOT}",
            *passed_on,
        ]
    )


def set_up(requirements: str) -> None:
    """Install `requirements`, unless these very files were installed to the end before."""
    finished = INSTALLED.read_text().split() if INSTALLED.exists() else []
    works = python_works()
    if works and fingerprint(requirements) in finished:
        return
    # pip can leave a package half written yet recorded as present, so an unfinished install is not reused.
    moved = OURS.exists() and OURS.read_bytes() != os.fsencode(str(ROOT))
    if not works or moved or (OURS.exists() and not finished):
        create_environment()
    if INSTALLED.exists():
        INSTALLED.unlink()
    print("Installing the course. This takes a few minutes, the first time only.", flush=True)
    pip = [str(PYTHON), "-m", "pip", "install", "--disable-pip-version-check", "-r", requirements]
    if subprocess.call(pip, cwd=str(ROOT)) != 0:
        sys.exit(
            "The installation failed; pip says why above. Check the network, then run this command again."
        )
    INSTALLED.write_text("\n".join({fingerprint(requirements), fingerprint("requirements.txt")}))


def fingerprint(requirements: str) -> str:
    """Changes when what is to be installed does, or when the folder is moved."""
    files = sorted({requirements, "requirements.txt", "pyproject.toml"})
    return hashlib.sha256(
        os.fsencode(str(ROOT)) + b"".join((ROOT / name).read_bytes() for name in files)
    ).hexdigest()


def python_works() -> bool:
    check = f"import sys; sys.exit(sys.version_info < {OLDEST_PYTHON})"
    try:
        return subprocess.call([str(PYTHON), "-c", check], stderr=subprocess.DEVNULL) == 0
    except OSError:
        return False


def create_environment() -> None:
    if ENVIRONMENT.exists() and any(ENVIRONMENT.iterdir()):
        if not OURS.exists():
            sys.exit(
                f"{ENVIRONMENT} was not made by start.py, and holds no Python that the course can use.\n"
                "Rename or remove it, then run this command again."
            )
        print("The last installation is incomplete or out of place. Starting it afresh.", flush=True)
        for entry in ENVIRONMENT.iterdir():  # the marker stays, in case this is interrupted too
            if entry.is_dir() and not entry.is_symlink():
                shutil.rmtree(str(entry))
            elif entry != OURS:
                entry.unlink()
    ENVIRONMENT.mkdir(exist_ok=True)
    OURS.write_bytes(os.fsencode(str(ROOT)))
    if subprocess.call([sys.executable, "-m", "venv", str(ENVIRONMENT)]) != 0:
        sys.exit(
            "Python could not make a virtual environment. On Debian or Ubuntu: sudo apt install python3-venv"
        )


def hand_over(command: "list[str]") -> int:
    """Run a module of the environment as if that were activated, and leave Ctrl-C to it."""
    os.chdir(str(ROOT))
    os.environ["VIRTUAL_ENV"] = str(ENVIRONMENT)
    os.environ["PATH"] = str(SCRIPTS) + os.pathsep + os.environ.get("PATH", "")
    arguments = [str(PYTHON), "-m", *command]
    if os.name != "nt":
        os.execv(arguments[0], arguments)
    signal.signal(signal.SIGINT, lambda *_: None)
    return subprocess.call(arguments)


if __name__ == "__main__":
    sys.exit(main())
