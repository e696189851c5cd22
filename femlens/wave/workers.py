"""Running the solver's tasks on every core, in threads: SuperLU and NumPy release the GIL.

The calling thread only waits, so it hears an interrupt at once.
"""

import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from functools import cache
from types import TracebackType
from typing import Any, Self, TypeVar

from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Answer = TypeVar("Answer")
# A factorization cannot be stopped midway. One that outlasts this ends on its own, and its thread with it.
_PATIENCE_S = 1.0
_processes = 1


def share_machine(processes: int) -> None:
    """Tell this process that it is one of so many, which share the cores."""
    global _processes
    _processes = processes


def core_count() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(cores // _processes, 1)


@cache
def _thread_pools() -> ThreadpoolController:
    """Finding the libraries takes milliseconds, which is as long as some whole solves."""
    import scipy.linalg  # noqa: F401  its BLAS must be loaded to be found

    return ThreadpoolController()


def one_blas_thread() -> Any:
    """A context. The dense products are small: more BLAS threads gain nothing, and stall badly on a busy machine."""
    return _thread_pools().limit(limits=1, user_api="blas")


class Workers:
    def __init__(self, count: int | None = None) -> None:
        self.count = max(min(count or core_count(), core_count()), 1)
        self._stopped = threading.Event()
        self._threads: list[threading.Thread] = []

    def __enter__(self) -> Self:
        self._limits = one_blas_thread()
        self._pool = ThreadPoolExecutor(self.count, "femlens", lambda: self._threads.append(threading.current_thread()))
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self._stopped.set()
        self._pool.shutdown(wait=False, cancel_futures=True)
        deadline = time.monotonic() + _PATIENCE_S
        for thread in self._threads:
            thread.join(max(deadline - time.monotonic(), 0))
        self._limits.restore_original_limits()

    def tick(self) -> None:
        """For a long task to call now and then, so that it ends when its caller has gone."""
        if self._stopped.is_set():
            raise CancelledError

    def map(self, task: Callable[[Item], Answer], items: Iterable[Item]) -> Iterator[Answer]:
        """The answers in order, each as soon as it is ready."""
        futures = [self._pool.submit(self._run, task, item) for item in items][::-1]
        while futures:
            while not wait(futures[-1:], timeout=0.2).done:  # an endless wait is deaf on Windows
                pass
            yield futures.pop().result()

    def _run(self, task: Callable[[Item], Answer], item: Item) -> Answer:
        self.tick()
        return task(item)
