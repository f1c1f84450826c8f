"""Finding a verified copy of a published file: in EPILIB_DATA, in the cache, or by downloading it."""

import hashlib
import os
import tempfile
import warnings
from functools import partial
from pathlib import Path

from epilib.data.registry import FILES

# Shared among a file's addresses, so that a dead network is noticed as soon however many there are.
_SECONDS_TO_ANSWER = 5.0


class DataUnavailable(RuntimeError):
    """A published file is not on this computer and could not be downloaded."""


def fetch(name: str) -> Path:
    """The path of a copy of the file `name` that has the published checksum."""
    problems = []
    if folder := os.environ.get("EPILIB_DATA"):
        shared = Path(folder).expanduser() / name
        if _is_intact(shared, name):
            return shared
        if os.path.lexists(shared):
            problems.append(
                f"{shared} in EPILIB_DATA was not used: it is unreadable, or its checksum is not the "
                "published one. Replace it with the original, without saving it from a spreadsheet."
            )
            warnings.warn(problems[-1], stacklevel=2)
        else:
            problems.append(f"It is not in EPILIB_DATA ({shared.parent}).")

    cached = _cache_folder() / name
    if _is_intact(cached, name):
        return cached
    if os.path.lexists(cached):
        problems.append(f"The cached copy, {cached}, is damaged or unreadable.")

    if os.environ.get("EPILIB_OFFLINE", "").strip().lower() not in {"", "0", "false", "no"}:
        problems.append("EPILIB_OFFLINE is set, which forbids downloads.")
    else:
        problems += _download(cached)
        # Also true if another process got there first.
        if _is_intact(cached, name):
            return cached
    raise DataUnavailable(
        f"The published file {name} is not available.\n"
        + "".join(f"- {problem}\n" for problem in problems)
        + "Run `epilib data` while online, or set EPILIB_DATA to a folder that holds the file."
    )


def _cache_folder() -> Path:
    default = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache") / "epilib"
    return Path(os.environ.get("EPILIB_CACHE") or default).expanduser()


def _is_intact(path: Path, name: str) -> bool:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest() == FILES[name].sha256
    except OSError:
        return False


def _download(target: Path) -> list[str]:
    """Tries each address until one gives the right bytes, and returns what went wrong on the way."""
    import pooch

    from epilib.data.transfer import TransferError, transfer

    published = FILES[target.name]
    downloader = partial(transfer, size=published.size, patience=_SECONDS_TO_ANSWER / len(published.folders))
    problems = []
    logger = pooch.get_logger()
    was_disabled, logger.disabled = logger.disabled, True  # it would announce the scratch path
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        # pooch's own last step is a copy on Windows, which another process could read half done.
        with tempfile.TemporaryDirectory(prefix=".partial-", dir=target.parent) as scratch:
            for url in (f"{folder}/{target.name}" for folder in published.folders):
                try:
                    verified = pooch.retrieve(
                        url, published.sha256, target.name, scratch, downloader=downloader
                    )
                except TransferError as error:
                    problems.append(f"{url}: {error}.")
                except ValueError:
                    problems.append(f"{url}: what arrived has the wrong checksum, and was discarded.")
                else:
                    Path(verified).chmod(0o644)  # a temporary file is private, and a class may share this
                    Path(verified).replace(target)
                    break
    except OSError as error:
        problems.append(
            f"It cannot be saved in {target.parent} ({error}). Set EPILIB_CACHE to another folder."
        )
    finally:
        logger.disabled = was_disabled
    return problems
