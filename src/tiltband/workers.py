"""Work spread over local cores."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from typing import TypeVar

from tiltband.errors import TiltbandError

Item = TypeVar("Item")
Result = TypeVar("Result")
#: Told how many more rows or seeds are done.
Advance = Callable[[int], object]


def count_jobs(jobs: int | None) -> int:
    """None and -1 mean every core, and -2 all but one, as in joblib."""
    from joblib import effective_n_jobs

    if jobs == 0:
        raise TiltbandError("The number of jobs cannot be 0. Leave it out to use every core.")
    return int(effective_n_jobs(-1 if jobs is None else jobs))


def parallel_map(
    function: Callable[[Item], Result], items: Iterable[Item], jobs: int
) -> Iterator[Result]:
    """Results in order. Each process gets one BLAS thread, so that they do not crowd each other."""
    from joblib import Parallel, delayed, parallel_config

    if jobs == 1:
        return map(function, items)
    with parallel_config("loky", inner_max_num_threads=1):
        pool = Parallel(jobs, return_as="generator", batch_size=1)
        return pool(delayed(function)(item) for item in items)


def one_thread() -> AbstractContextManager[object]:
    """For work on small matrices, where BLAS and OpenMP threads only get in each other's way."""
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1)


def thread_map(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """For work in NumPy. It takes over the threads that BLAS is allowed, so it obeys `--jobs`."""
    from concurrent.futures import ThreadPoolExecutor

    from threadpoolctl import ThreadpoolController

    items = list(items)
    if len(items) < 2:
        return list(map(function, items))
    blas = ThreadpoolController().select(user_api="blas")
    threads = min((library["num_threads"] for library in blas.info()), default=1)
    if threads == 1:
        return list(map(function, items))
    with blas.limit(limits=1), ThreadPoolExecutor(threads) as pool:
        return list(pool.map(function, items))
