"""The processes behind `--jobs`."""

import multiprocessing
import os
import queue
import signal
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from typing import ParamSpec, TypeVar

from exactfs.errors import TooLargeError

Arguments = ParamSpec("Arguments")
Output = TypeVar("Output")


class Workers(ThreadPoolExecutor):
    """An executor in which a process that dies takes only its own task with it.

    In one shared `ProcessPoolExecutor`, a cell that ran out of memory would fail every other cell.
    Here each thread waits on a pool of one process.
    """

    def __init__(self, jobs: int) -> None:
        super().__init__(jobs)
        self._idle: queue.SimpleQueue[ProcessPoolExecutor] = queue.SimpleQueue()
        self._strangers = set(multiprocessing.active_children())

    def submit(
        self, fn: Callable[Arguments, Output], /, *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Future[Output]:
        return super().submit(self._run, partial(fn, *args, **kwargs))

    def _run(self, task: Callable[[], Output]) -> Output:
        try:
            pool = self._idle.get_nowait()
        except queue.Empty:
            pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _follow_parent)
        if hasattr(signal, "pthread_sigmask"):
            # The process inherits this, so it is deaf to Ctrl-C even while it starts.
            signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        future = pool.submit(task)
        if isinstance(future.exception(), BrokenProcessPool):
            pool.shutdown()
            raise TooLargeError("its process was killed, most likely for want of memory")
        self._idle.put(pool)
        return future.result()

    def __exit__(self, *_: object) -> None:
        """End the processes, without waiting for a task that nobody wants any more."""
        self.shutdown(wait=False, cancel_futures=True)
        for process in set(multiprocessing.active_children()) - self._strangers:
            process.terminate()
        self.shutdown()
        while not self._idle.empty():
            self._idle.get().shutdown()


def _follow_parent() -> None:
    """Leave Ctrl-C and the terminal to the parent, and end if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.stderr = open(os.devnull, "w")  # noqa: SIM115 (it lasts as long as the process)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
