"""Real processes: a run that is killed, and a Dask cluster on loopback that loses a worker."""

import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals")


def start(*arguments, **options):
    # A shell's background job ignores Ctrl-C and hands that on, unless a handler is set.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        return subprocess.Popen([sys.executable, "-m", *map(str, arguments)], text=True, **options)
    finally:
        signal.signal(signal.SIGINT, inherited)


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.01)


def has_finished_rows():
    values = Path("out.csv.resume/values.bin")
    return values.exists() and values.stat().st_size > 0


@pytest.fixture
def command(tiltband, examples):
    """The command for a folder of parts, whose local result is in `local.csv`."""
    Path("parts").mkdir()
    for part in range(8):
        pd.read_csv(examples / "molecules_batch.csv").to_parquet(f"parts/{part}.parquet")
    arguments = ["predict", examples / "molecules.tiltband", "parts"]
    tiltband(*arguments, "-o", "local.csv", "--jobs", 1)
    return ["tiltband", *arguments, "-o", "out.csv", "--chunk-rows", 25]


@pytest.mark.parametrize("how", ["SIGKILL", "SIGINT"])
def test_a_killed_run_resumes(tiltband, command, how):
    with start(*command, "--jobs", 2, stderr=subprocess.PIPE) as run:
        wait_until(has_finished_rows)
        run.send_signal(getattr(signal, how))
        # This returns only once the workers, which share the pipe, have gone too.
        errors = run.communicate(timeout=120)[1]
    assert run.returncode != 0 and "Traceback" not in errors and not Path("out.csv").exists()
    assert "Resuming" in tiltband(*command[1:], "--jobs", 1).err
    assert Path("out.csv").read_text() == Path("local.csv").read_text()


@pytest.fixture
def cluster(tmp_path):
    pytest.importorskip("distributed")
    file, quiet = tmp_path / "scheduler.json", {"stderr": subprocess.DEVNULL}
    common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    common += ["--scheduler-file", file]
    processes = [start("distributed.cli.dask_scheduler", *common, "--port", 0, **quiet)]
    try:
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        worker = ["distributed.cli.dask_worker", *common, "--nthreads", 1, "--no-nanny"]
        processes += [start(*worker, "--local-directory", tmp_path, **quiet) for _ in range(2)]
        yield json.loads(file.read_text())["address"], processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_local_result_even_if_a_worker_dies(cluster, command):
    address, workers = cluster
    for victim in (None, workers[0]):
        with start(*command, "--scheduler", address, stderr=subprocess.PIPE) as run:
            if victim:
                wait_until(has_finished_rows)
                victim.kill()
                assert run.poll() is None and not Path("out.csv").exists()
            errors = run.communicate(timeout=240)[1]
        assert run.returncode == 0, errors
        assert Path("out.csv").read_text() == Path("local.csv").read_text()
        Path("out.csv").unlink()


def test_a_missing_extra_gives_the_install_command(tiltband, examples, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    monkeypatch.delitem(sys.modules, "tiltband.screening.cluster", raising=False)
    files = examples / "table.tiltband", examples / "table_batch.csv"
    result = tiltband("predict", *files, "--scheduler", "unused", code=2)
    assert 'pip install ".[cluster]"' in result.err
