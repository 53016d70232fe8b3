"""Spreads work over the computer's cores."""

import gc
import multiprocessing
import os
import signal
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from typing import TypeVar

from edge_pf.errors import EdgePfError

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_ON_WINDOWS = 61
_OBJECTS_BETWEEN_COLLECTIONS = 100_000  # batches of readings have no cycles, so looking for some only costs time


class Workers:
    """Runs work in other processes. With one job, or one item, it uses this process."""

    def __init__(self, jobs: int | None, progress: Callable[[str, int, int], None] | None) -> None:
        self._jobs = jobs or _cores()
        self._progress = progress or (lambda step, done, total: None)

    def map(self, step: str, work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        """The results, in the order of the items."""
        self._progress(step, 0, len(items))
        if min(self._jobs, len(items)) > 1:
            return self._in_parallel(step, work, items)
        results = []
        for item in items:
            results.append(work(item))
            self._progress(step, len(results), len(items))
        return results

    def _in_parallel(self, step: str, work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        # A forked worker starts at once, and does not run the caller's script again.
        context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
        others = set(multiprocessing.active_children())
        pool = ProcessPoolExecutor(min(self._jobs, len(items)), context, _start_worker)
        try:
            futures = [pool.submit(work, item) for item in items]
            for done, future in enumerate(as_completed(futures), 1):
                future.result()
                self._progress(step, done, len(items))
            return [future.result() for future in futures]
        except BrokenProcessPool:
            raise EdgePfError("a worker was ended, perhaps for lack of memory; try again with --jobs 1") from None
        except BaseException:  # such as Ctrl-C: do not wait for the turbines that are under way
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            raise
        finally:
            pool.shutdown(cancel_futures=True)


def _cores() -> int:
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return min(os.cpu_count() or 1, _MOST_ON_WINDOWS)


def _start_worker() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):  # these end it at once, without a traceback
        signal.signal(number, signal.SIG_DFL)
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
