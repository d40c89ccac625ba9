"""Where chunks run: on local threads, or on a Dask cluster."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from wipt.errors import InputError
from wipt.studies.chunks import Chunk, code_fingerprint, compute
from wipt.studies.study import Study

# A function that starts a chunk and returns its future, and how many chunks to keep in flight.
Workers = tuple[Callable[[Chunk], Any], int]


@contextmanager
def local_workers(study: Study, jobs: int) -> Iterator[Workers]:
    """Threads suffice, since the kernels release the GIL."""
    pool, stop = ThreadPoolExecutor(jobs), threading.Event()
    try:
        yield lambda chunk: pool.submit(compute, study, chunk, code_fingerprint(), stop), 3 * jobs
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


@contextmanager
def dask_workers(study: Study, address: str) -> Iterator[Workers]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'A scheduler needs Dask. In the wipt checkout, run: pip install ".[dask]"'
        ) from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`, "
            "or leave out --scheduler to use this machine."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=60)
        except TimeoutError:
            raise InputError(
                f"The scheduler has no workers. Start some with `dask worker {address}`."
            ) from None

        def submit(chunk: Chunk) -> Any:
            return client.submit(compute, study, chunk, code_fingerprint(), pure=False)

        try:
            yield submit, 4 * max(sum(client.nthreads().values()), 4)
        except _lost_work() as error:
            raise InputError(
                f"The cluster at {address} failed ({error!s:.200}). Mend it and run again: "
                "with an output file, the finished chunks are kept."
            ) from None


def _lost_work() -> tuple[type[BaseException], ...]:
    from concurrent.futures import CancelledError

    from distributed import KilledWorker
    from distributed.comm import CommClosedError

    return KilledWorker, CancelledError, CommClosedError
