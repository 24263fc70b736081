"""Chunks scored by the workers of a Dask scheduler."""

import secrets
from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

from tiltband.errors import TiltbandError, missing_extra
from tiltband.pipeline.trained import Predicted
from tiltband.screening.local import WorkersLost, in_order
from tiltband.screening.scorer import Scorer, Task

try:
    import distributed
except ImportError as error:
    raise missing_extra("--scheduler", "cluster") from error

_CONNECT_SECONDS = 10
_FIRST_WORKER_SECONDS = 600


class _ModelPlugin(distributed.WorkerPlugin):
    """The scheduler gives it once to each worker, also to those that join or restart later."""

    def __init__(self, scorer: Scorer) -> None:
        self.scorer = scorer


def score_on_cluster(scorer: Scorer, tasks: Iterable[Task], address: str) -> Iterator[Predicted]:
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except ValueError as error:
        raise TiltbandError(f"{address!r} is not a scheduler's address: {error}") from error
    except OSError as error:
        raise WorkersLost(f"No Dask scheduler answers at {address}") from error
    name = f"tiltband-{secrets.token_hex(8)}"
    with client:
        try:
            client.wait_for_workers(1, timeout=_FIRST_WORKER_SECONDS)
            client.register_plugin(_ModelPlugin(scorer.unopened()), name=name)
            yield from in_order(
                lambda task: client.submit(_score, name, _Opaque(task), pure=False),
                tasks,
                lambda: 3 * max(sum(client.nthreads().values()), 1),
            )
        except (
            distributed.KilledWorker,
            CancelledError,
            TimeoutError,
            distributed.core.CommClosedError,
        ) as error:
            raise WorkersLost(
                f"The cluster at {address} lost its workers or its scheduler"
            ) from error
        finally:
            # The scheduler may be gone, and with it the plugin.
            with suppress(Exception):
                client.unregister_worker_plugin(name)


class _Opaque:
    """Dask would search a bare list or dataclass, cell by cell, for the names of other tasks."""

    def __init__(self, task: Task) -> None:
        self.task = task


def _score(name: str, wrapped: _Opaque) -> Predicted:
    plugin: Any = distributed.get_worker().plugins[name]
    plugin.scorer.open_quietly()
    return plugin.scorer(wrapped.task)
