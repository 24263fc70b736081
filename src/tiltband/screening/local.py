"""Chunks scored in this process, or by a process on each core."""

import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from typing import Any

from threadpoolctl import threadpool_limits

from tiltband.pipeline.trained import Predicted
from tiltband.screening.scorer import Scorer, Task

_THREAD_SETTINGS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
_worker_scorer: Scorer


class WorkersLost(OSError):
    """The workers failed and the input did not, so a rerun can resume."""


def in_order(
    submit: Callable[[Task], Any], tasks: Iterable[Task], room: Callable[[], int]
) -> Iterator[Predicted]:
    """The futures' results in order, with only a few in flight so that memory stays flat."""
    pending: deque[Any] = deque()
    for task in tasks:
        pending.append(submit(task))
        while len(pending) >= room():
            yield pending.popleft().result()
    while pending:
        yield pending.popleft().result()


def score_locally(scorer: Scorer, tasks: Iterable[Task], jobs: int) -> Iterator[Predicted]:
    tasks = iter(tasks)
    first = list(islice(tasks, max(jobs, 3)))
    if jobs == 1 or len(first) < 3:
        # Starting workers would take longer than a chunk or two does.
        with threadpool_limits(jobs):
            yield from map(scorer, chain(first, tasks))
        return
    from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor

    pool = ProcessPoolExecutor(
        min(jobs, len(first)),
        initializer=_start_worker,
        initargs=(scorer.unopened(), os.getpid()),
        env=dict.fromkeys(_THREAD_SETTINGS, "1"),
    )
    try:
        yield from in_order(
            lambda task: pool.submit(_score, task), chain(first, tasks), lambda: 3 * jobs
        )
    except BrokenProcessPool as error:
        raise WorkersLost(
            "A worker died, perhaps for lack of memory. Run the command again, with fewer --jobs"
        ) from error
    finally:
        pool.shutdown(kill_workers=True)


def _start_worker(scorer: Scorer, parent: int) -> None:
    global _worker_scorer
    # Ctrl-C reaches every process of the terminal, and only the main one should answer it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()
    scorer.open_quietly()
    _worker_scorer = scorer


def _exit_with(parent: int) -> None:
    """A parent that is killed outright cannot stop its workers."""
    while sys.platform == "win32" or os.getppid() == parent:
        time.sleep(1)
    os._exit(1)


def _score(task: Task) -> Predicted:
    return _worker_scorer(task)
