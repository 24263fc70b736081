"""The folder in which a run keeps its finished chunks until its output is whole."""

import hashlib
import json
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from tiltband.atomic import atomic_path
from tiltband.errors import TiltbandError

_RECORD, _LOCK = "run.json", "lock"
_OWN_FILES = (_RECORD, "values.bin", "notes.jsonl", _LOCK)


def digest_files(files: list[Path]) -> str:
    total = hashlib.sha256()
    for path in files:
        with path.open("rb") as file:
            total.update(hashlib.file_digest(file, "sha256").digest())
    return total.hexdigest()


@contextmanager
def work_folder(output: Path | None, identity: dict[str, str], *, restart: bool) -> Iterator[Path]:
    """A folder beside `output` that outlives an interruption, or without one a temporary folder.

    `identity` has the run's model, input and options, which must be the same to resume it.
    """
    if output is None:
        with tempfile.TemporaryDirectory() as temporary:
            yield Path(temporary)
        return
    folder = output.with_name(f"{output.name}.resume")
    folder.mkdir(exist_ok=True)
    with (folder / _LOCK).open("w") as lock:
        _hold(lock, output)
        resumed = _claim(folder, identity, restart=restart)
        try:
            yield folder
        except TiltbandError:
            # The user will change something, and this run's chunks would only be in the way.
            if not resumed:
                _remove(folder)
            raise
        _remove(folder)


def _hold(lock: IO[str], output: Path) -> None:
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise TiltbandError(f"Another run is writing {output} right now.") from None
        except OSError:
            return  # Some network file systems have no locks.


def _claim(folder: Path, identity: dict[str, str], *, restart: bool) -> bool:
    """Whether there are finished chunks of this same run."""
    record, values = folder / _RECORD, folder / "values.bin"
    if not restart and record.exists() and values.exists() and values.stat().st_size:
        earlier = json.loads(record.read_text())
        if changed := [part for part, value in identity.items() if earlier.get(part) != value]:
            raise TiltbandError(
                f"{folder} holds an unfinished run, which cannot resume because the "
                f"{' and the '.join(changed)} changed. Repeat its command, or give --restart."
            )
        return True
    values.unlink(missing_ok=True)
    with atomic_path(record) as temporary:
        temporary.write_text(json.dumps(identity))
    return False


def _remove(folder: Path) -> None:
    """Only our own files, in case a user keeps others in a folder of this name."""
    for name in _OWN_FILES:
        with suppress(OSError):
            (folder / name).unlink()
    with suppress(OSError):
        folder.rmdir()
