"""Files that appear whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tiltband.errors import TiltbandError


def check_writable(path: str | os.PathLike[str]) -> None:
    """Refuse an impossible output path, so that callers can fail before long work."""
    target = Path(path)
    if target.is_dir():
        raise TiltbandError(f"Cannot write {target}: it is a folder. Give a file name.")
    if not target.parent.is_dir():
        raise TiltbandError(f"Cannot write {target}: the folder {target.parent} does not exist.")


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path that replaces `path` once the block has finished without error."""
    check_writable(path)
    if Path(path).exists() and not Path(path).is_file():
        # A device or a pipe, such as /dev/null, must be written to and never replaced.
        yield Path(path)
        return
    target = Path(path).resolve()
    temporary = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.partial")
    try:
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)
