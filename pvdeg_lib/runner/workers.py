"""The same work for many system files: in this process, in local ones, or on a Dask cluster."""

import gc
import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from multiprocessing.connection import wait
from pathlib import Path
from typing import Any

from pvdeg_lib.errors import InputError

Work = Callable[[Path], Any]
DIED = "its worker died at each try, perhaps out of memory"
CONNECT_SECONDS = 10
WORKER_WAIT_SECONDS = 900


@dataclass(frozen=True)
class Outcome:
    """What the work on one file returned; or else its error, and the exit code that this earns."""

    file: Path
    value: Any = None
    error: str = ""
    code: int = 0


def attempt(work: Work, file: Path) -> Outcome:
    try:
        return Outcome(file, work(file))
    except InputError as error:
        return Outcome(file, error=str(error), code=2)
    except Exception as error:
        return Outcome(file, error=f"{file}: failed ({type(error).__name__}: {error}).", code=1)


def _stop_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os.kill(os.getpid(), signal.SIGTERM)


def _serve(work: Work, pipe: Any, threshold: int) -> None:
    """A local worker: it works until its pipe closes. The parent handles Ctrl-C for it."""
    gc.set_threshold(threshold)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    threading.Thread(target=_stop_with_parent, daemon=True).start()
    with suppress(EOFError, OSError, KeyboardInterrupt):
        while True:
            pipe.send(attempt(work, pipe.recv()))


def _in_processes(work: Work, files: Sequence[Path], jobs: int) -> Iterator[Outcome]:
    """Each worker has one file at a time, so a death is charged to that file and to no other."""
    context = multiprocessing.get_context("spawn")
    waiting, retried = deque(files), set()
    processes: dict[Any, Any] = {}
    busy: dict[Any, Path] = {}
    try:
        while waiting or busy:
            while waiting and len(busy) < jobs:
                pipe = next((pipe for pipe in processes if pipe not in busy), None)
                if pipe is None:
                    pipe, theirs = context.Pipe()
                    processes[pipe] = context.Process(
                        target=_serve, args=(work, theirs, gc.get_threshold()[0])
                    )
                    processes[pipe].start()
                    theirs.close()
                busy[pipe] = waiting.popleft()
                with suppress(OSError):  # a dead worker shows as the end of its pipe, below
                    pipe.send(busy[pipe])
            ready: list[Any] = wait(list(busy))
            for pipe in ready:
                file = busy.pop(pipe)
                try:
                    yield pipe.recv()
                except (EOFError, OSError):
                    processes.pop(pipe).join()
                    if file in retried:
                        yield Outcome(file, error=f"{file}: {DIED}.", code=1)
                    else:
                        retried.add(file)
                        waiting.appendleft(file)
    finally:
        for pipe, process in processes.items():
            pipe.close()
            if pipe in busy:
                process.terminate()
        for process in processes.values():
            process.join()


def _close_idle_kernels() -> None:
    from pvdeg_lib.runner import kernels

    kernels.close_idle()


def _submitted(client: Any, work: Work, files: Sequence[Path]) -> Iterator[Outcome]:
    """Keeps a few files per worker in flight, so that memory does not grow with their number."""
    import distributed

    waiting, finished = iter(files), distributed.as_completed()
    running: dict[Any, Path] = {}

    def top_up() -> None:
        room = 4 * max(sum(client.nthreads().values()), 1) - len(running)
        for file in islice(waiting, max(room, 0)):
            future = client.submit(attempt, work, file.resolve(), pure=False)
            running[future] = file
            finished.add(future)

    top_up()
    for future in finished:
        file = running.pop(future)
        try:
            yield replace(future.result(), file=file)
        except distributed.KilledWorker:
            yield Outcome(file, error=f"{file}: {DIED}.", code=1)
        except Exception as error:
            yield Outcome(file, error=f"{file}: failed on the cluster ({error}).", code=1)
        top_up()


def _on_cluster(work: Work, files: Sequence[Path], address: str) -> Iterator[Outcome]:
    try:
        import distributed
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. In pvreport\'s folder, run: pip install ".[dask]"'
        ) from None
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS)
    except (OSError, ValueError):
        raise InputError(
            f"--scheduler {address}: no Dask scheduler answers there. Start one with "
            "'dask scheduler', and give the address that it prints."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=WORKER_WAIT_SECONDS)
        except TimeoutError:
            raise InputError(
                f"--scheduler {address}: it has no workers. Start one: 'dask worker {address}'."
            ) from None
        suspects: list[Outcome] = []
        for outcome in _submitted(client, work, files):
            if outcome.error.endswith(f"{DIED}."):
                suspects.append(outcome)
            else:
                yield outcome
        # Dask blames every task that was waiting on a worker when it died, so each is tried alone.
        for outcome in suspects:
            yield from _submitted(client, work, [outcome.file])
        client.run(_close_idle_kernels, on_error="ignore")


def for_each(
    work: Work, files: Sequence[Path], jobs: int, scheduler: str | None = None
) -> Iterator[Outcome]:
    """Do ``work`` on every file, and yield each outcome when it is ready. ``work`` must pickle."""
    if scheduler:
        return _on_cluster(work, files, scheduler)
    if jobs > 1 and len(files) > 1:
        return _in_processes(work, files, jobs)
    return (attempt(work, file) for file in files)
