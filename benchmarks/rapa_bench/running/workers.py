"""Running many calls: here, in local processes, or on a Dask cluster."""

import functools
import importlib
import itertools
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent import futures
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from typing import Any, TypeVar

import cloudpickle

import rapa_env
from rapa_bench.running.progress import progress_bar
from rapa_bench.setup.fingerprints import own_code
from rapa_env.basics.checks import whole
from rapa_env.basics.extras import require
from rapa_env.basics.wording import tell

Item = TypeVar("Item")
Result = TypeVar("Result")
CONNECT_SECONDS = 10
QUIET_SECONDS = 2
MAX_JOBS = 1_024


class WorkerError(RuntimeError):
    """The workers could not be reached, or died."""


@dataclass(frozen=True)
class Workers:
    """`jobs` local processes, or the Dask cluster at the address `scheduler`."""

    jobs: int = 1
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if whole("jobs", self.jobs, at_most=MAX_JOBS) > 1 and self.scheduler:
            raise ValueError("jobs starts local processes and scheduler uses a cluster. Give one of them.")

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> Generator[Result, None, None]:
        """Yield `function(item)` in the order of finishing. `function` is sent once, so it may be large."""
        if self.scheduler:
            yield from _on_cluster(function, iter(items), self.scheduler)
        elif self.jobs > 1:
            yield from _in_processes(function, iter(items), self.jobs)
        else:
            yield from map(function, items)

    def collect(
        self, function: Callable[[Item], Result], items: Sequence[Item], title: str, show: bool
    ) -> list[Result]:
        """Return `function(item)` for all items, in their order, under a progress bar."""
        results = {}
        with progress_bar(title, len(items), show=show) as advance:
            for index, result in self.map(functools.partial(_numbered, function), enumerate(items)):
                results[index] = result
                advance(1)
        return [results[index] for index in range(len(items))]


def _numbered(function: Callable, numbered: tuple[int, Any]) -> tuple[int, Any]:
    return numbered[0], function(numbered[1])


def _windowed(
    submit: Callable, items: Iterator, size: Callable[[], int], wait: Callable = futures.wait
) -> Iterator:
    """Keep `size()` calls in flight. Before an error is raised, all that finished with it is yielded."""
    pending: set[futures.Future] = set()
    while True:
        room = max(size() - len(pending), 0)
        pending |= {submit(item) for item in itertools.islice(items, room)}
        if not pending:
            return
        done, pending = wait(pending, QUIET_SECONDS, return_when=futures.FIRST_COMPLETED)
        for future in sorted(done, key=lambda each: each.exception() is not None):
            yield future.result()


def _in_processes(function: Callable, items: Iterator, jobs: int) -> Iterator:
    # Spawned, as forking a process that has run threads can hang.
    context = multiprocessing.get_context("spawn")
    others = set(multiprocessing.active_children())
    pool = futures.ProcessPoolExecutor(jobs, context, _start_worker, (cloudpickle.dumps(function),))
    try:
        yield from _windowed(lambda item: pool.submit(_call_in_worker, item), items, lambda: 4 * jobs)
    except BrokenProcessPool as error:
        raise WorkerError(
            "A worker process died, perhaps for lack of memory; try fewer jobs. "
            'A script that uses jobs must do so under `if __name__ == "__main__":`.'
        ) from error
    finally:
        for process in set(multiprocessing.active_children()) - others:
            process.terminate()  # an episode under way may take long, and nobody waits for it
        pool.shutdown(cancel_futures=True)


_function: Callable


def _start_worker(pickled_function: bytes) -> None:
    global _function
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    _function = cloudpickle.loads(pickled_function)


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _call_in_worker(item: Any) -> Any:
    return _function(item)


def _installation_check() -> Callable[[], None]:
    """Return a check that a worker runs this very code. As a closure, it needs no import there."""
    own_version = rapa_env.__version__
    own_digest = own_code()

    def check() -> None:
        version = importlib.import_module("rapa_env").__version__
        try:
            code = importlib.import_module("rapa_bench.setup.fingerprints").own_code()
        except ImportError:
            code = None
        if version != own_version or code != own_digest:
            difference = ", with other code" if version == own_version else ""
            raise ImportError(
                f"a worker runs rapa-env {version}{difference}, but this is "
                f"{own_version}, so their results could differ"
            )

    return check


def _call(check: Callable[[], None], function: Callable, item: Any) -> Any:
    check()  # a worker may join at any time
    return function(item)


def _poll(pending: set, timeout: float, return_when: str) -> tuple[set, set]:
    """Wait for the first of Dask's futures.

    Dask's own `wait` needs the client to be the process's default.
    """
    deadline = time.monotonic() + timeout
    while not (done := {each for each in pending if each.done()}) and time.monotonic() < deadline:
        time.sleep(0.005)
    return done, pending - done


def _on_cluster(function: Callable, items: Iterator, address: str) -> Iterator:
    distributed = require("distributed", "cluster", "A Dask scheduler")
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise WorkerError(
            f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`, "
            "and give the address that it prints."
        ) from error
    check = _installation_check()
    had_workers = None
    with client:
        # A task, unlike scattered data, is computed again when the worker that held it is lost.
        shared = client.submit(cloudpickle.loads, cloudpickle.dumps(function), pure=False)
        # Dask's own executor fails on a result whose worker is lost just as it is fetched.
        submit = functools.partial(client.submit, _call, check, shared, pure=False)

        def window() -> int:
            nonlocal had_workers
            threads = sum(client.nthreads().values())
            if threads and not had_workers:
                client.run(check)
            elif not threads and had_workers is not False:
                tell(
                    f"The Dask scheduler at {address} has no workers. Waiting; start some with `dask worker`."
                )
            had_workers = bool(threads)
            return 16 + 4 * threads

        try:
            yield from _windowed(submit, items, window, _poll)
        except (distributed.KilledWorker, futures.CancelledError, ImportError, OSError) as error:
            raise WorkerError(
                f"The Dask cluster at {address} could not finish ({type(error).__name__}: {error}). "
                "Check that it is running, and that its workers have the same rapa-env and your agents."
            ) from error
