"""Runs a study's jobs in order, a few at a time: in this thread, in worker processes, on any executor, or on Dask."""

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass
from multiprocessing.context import SpawnContext, SpawnProcess
from types import ModuleType
from typing import Any

from volstudio.errors import Cancelled, VolstudioError
from volstudio.progress import ProgressCallback
from volstudio.studies.checkpoints import Checkpoints
from volstudio.studies.days import Day, LoadedDay, describe

# A number of processes (None: one per core), an executor that the caller owns, or a Dask scheduler's address.
Workers = int | Executor | str | None
Record = dict[str, Any]

_MOST_BY_DEFAULT = 8  # each process holds a few hundred MB
_POLL_SECONDS = 0.1
_CONNECT_SECONDS = 10.0

_stop: Any = None  # in a worker process: the event that its parent sets to cancel
_starting = threading.Lock()


@dataclass(frozen=True)
class Job:
    """`function(quotes, *arguments, progress)` on one day, giving a JSON-ready dict. `key` names it on disk."""

    key: str
    day: Day
    function: Callable[..., Record]
    arguments: tuple[Any, ...] = ()


def _perform(job: Job, progress: ProgressCallback | None = None) -> Record:
    """The job's record, or {"error": why}: one day never stops a study."""
    if progress is None and _stop is not None:
        progress = lambda step: not _stop.is_set()  # noqa: E731
    try:
        return job.function(job.day.read(), *job.arguments, progress)
    except Cancelled:
        raise
    except Exception as error:
        return {"error": describe(error)}


@dataclass
class Runner:
    """`tick` is called ten times a second, and raises `Cancelled` to stop. `ship` sends quotes in place of paths."""

    executor: Executor | None
    width: int
    checkpoints: Checkpoints
    tick: Callable[[], None]
    ship: bool = False

    def map(self, jobs: Iterable[Job]) -> Iterator[tuple[Job, Record]]:
        """Results in the order of the jobs. Only a few are drawn ahead, so memory does not depend on their number."""
        pending: deque[tuple[Job, Future[Record] | Record]] = deque()
        try:
            for job in jobs:
                self.tick()
                saved = self.checkpoints.load(job.key)
                pending.append((job, self._start(job) if saved is None else saved))
                while pending and (len(pending) > 2 * self.width or isinstance(pending[0][1], dict)):
                    yield self._finish(*pending[0])
                    pending.popleft()
            while pending:
                yield self._finish(*pending[0])
                pending.popleft()
        except BrokenExecutor:
            raise VolstudioError(
                "A worker process stopped, perhaps for lack of memory. Run the study again with fewer workers."
            ) from None
        finally:
            for job, outcome in pending:
                if isinstance(outcome, Future) and not outcome.cancel() and outcome.done() and not outcome.exception():
                    self._keep(job, outcome.result())

    def _start(self, job: Job) -> Future[Record] | Record:
        if self.executor is None:
            return self._keep(job, _perform(job, lambda step: self.tick()))
        if self.ship:
            try:
                job = Job(job.key, LoadedDay(job.day.read()), job.function, job.arguments)
            except Exception as error:
                return {"error": describe(error)}
        return self.executor.submit(_perform, job)

    def _finish(self, job: Job, outcome: Future[Record] | Record) -> tuple[Job, Record]:
        if isinstance(outcome, dict):
            return job, outcome
        while not (outcome.cancelled() or wait([outcome], _POLL_SECONDS).done):
            self.tick()
        return job, self._keep(job, outcome.result())

    def _keep(self, job: Job, record: Record) -> Record:
        if "error" not in record:  # the cause may have gone by the next run
            self.checkpoints.save(job.key, record)
        return record


def default_workers() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, _MOST_BY_DEFAULT)


@contextmanager
def open_runner(workers: Workers, days: int, checkpoints: Checkpoints, tick: Callable[[], None]) -> Iterator[Runner]:
    if isinstance(workers, Executor):
        yield Runner(workers, getattr(workers, "_max_workers", default_workers()), checkpoints, tick)
    elif isinstance(workers, str):
        with _cluster(workers) as (executor, width):
            yield Runner(executor, width, checkpoints, tick, ship=True)
    else:
        if workers is not None and (not isinstance(workers, int) or workers < 1):
            raise VolstudioError(f"workers is {workers!r}. Give a whole number, at least 1.")
        count = min(workers or default_workers(), days, 61)  # 61: the limit on Windows
        if count <= 1:
            yield Runner(None, 1, checkpoints, tick)
        else:
            with process_pool(count) as executor:
                yield Runner(executor, count, checkpoints, tick)


class _Process(SpawnProcess):
    def start(self) -> None:
        """Without a `__main__` to describe, spawn does not run the user's script again, so it needs no main guard."""
        with _starting, _interrupts_held():
            main = sys.modules["__main__"]
            sys.modules["__main__"] = ModuleType("__main__")
            try:
                super().start()
            finally:
                sys.modules["__main__"] = main


class _Context(SpawnContext):
    Process = _Process


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """A child inherits the mask, so that Ctrl+C during its imports prints no traceback."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _prepare_worker(stop: Any) -> None:
    global _stop
    _stop = stop
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    parent = multiprocessing.parent_process()
    if parent is not None:
        parent.join()
        os._exit(1)


@contextmanager
def process_pool(count: int) -> Iterator[Executor]:
    """Processes, not threads: reading and screening a day hold the GIL. Leaving on an error does not wait for them."""
    context = _Context()
    stop = context.Event()
    pool = ProcessPoolExecutor(count, mp_context=context, initializer=_prepare_worker, initargs=(stop,))
    try:
        yield pool
    except BaseException:
        stop.set()
        # The thread keeps `stop` alive: a worker that is still starting has yet to open it.
        threading.Thread(target=_close, args=(pool, stop), name="study-shutdown").start()
        raise
    pool.shutdown()


def _close(pool: Executor, stop: Any) -> None:
    pool.shutdown(cancel_futures=True)


@contextmanager
def _cluster(address: str) -> Iterator[tuple[Executor, int]]:
    if not address.strip():
        raise VolstudioError("The scheduler's address is empty. Give one such as tcp://host:8786.")
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise VolstudioError("A scheduler needs Dask. Install it with: pip install 'volstudio[cluster]'.") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise VolstudioError(
            f"Cannot reach a Dask scheduler at {address} ({error}). Check the address, and that it is running."
        ) from None
    with client:
        try:
            yield client.get_executor(pure=False), max(sum(client.nthreads().values()), 2)
        except (KilledWorker, OSError, ImportError, RuntimeError) as error:
            raise VolstudioError(
                f"The cluster at {address} failed ({describe(error)}). "
                "Check that its scheduler and workers have this version of volstudio, then run the study again."
            ) from None
