"""Set tiltband up in .venv, then run it: `python run.py demo`, `python run.py test`.

Any other arguments go to the tiltband command. This needs nothing but Python.
"""

import hashlib
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
OWN_ENVIRONMENT = ROOT / ".venv"


def set_up(extras: str) -> Path:
    """The environment's Python, with this checkout installed."""
    python = OWN_ENVIRONMENT / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
    if not python.exists():
        venv.create(OWN_ENVIRONMENT, with_pip=True)
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    stamp = OWN_ENVIRONMENT / f"tiltband{extras}.installed"
    if not stamp.exists() or stamp.read_text() != wanted:
        print("Installing tiltband in .venv. This takes a minute, once.", file=sys.stderr)
        install = [python, "-m", "pip", "install", "-q", "--disable-pip-version-check"]
        if subprocess.call([*install, "-e", f".{extras}"], cwd=ROOT, stdout=sys.stderr):
            sys.exit("The installation failed: see pip's message above.")
        stamp.write_text(wanted)
    return python


def main(arguments: list) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("tiltband needs Python 3.11 or later.")
    if arguments[:1] == ["test"]:
        pytest = ["-m", "pytest", "-q", "-n", "auto", "--maxprocesses", "4", *arguments[1:]]
        return subprocess.call([set_up("[test]"), *pytest], cwd=ROOT)
    return subprocess.call([set_up(""), "-m", "tiltband", *arguments])


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
