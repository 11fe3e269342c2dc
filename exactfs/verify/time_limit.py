"""A limit on the time that a computation may take, for algebra that might never end."""

import ctypes
import itertools
import threading
import time
from collections.abc import Callable, Iterator
from typing import TypeVar

from exactfs.arithmetic.inputs import read_positive, refusal
from exactfs.errors import InputError, NoLimitError, TooLargeError
from exactfs.progress import track

Result = TypeVar("Result")

_POLLS = 20  # in a second
# Work that waits, and so uses no processor time, is stopped after this many times the limit.
_WAITING = 10
_ATTEMPT_SECONDS = 5


class OutOfTimeError(TooLargeError):
    """A computation was stopped at its time limit."""


def read_seconds(value: object) -> float:
    """The keyword `seconds` of a check."""
    seconds = read_positive(value, "seconds")
    if not seconds.is_Rational:
        raise refusal("seconds", value, "it must be a plain number, such as 60")
    return float(seconds)


def within(seconds: float, compute: Callable[[], Result], label: str = "") -> Result:
    """`compute()`, or an `OutOfTimeError` once it has used `seconds` of processor time.

    Processor time makes a verdict the same on a busy machine. The work is stopped as Ctrl-C would
    stop it, so a single call into a compiled library ends first. Limits nest, in any thread.
    With a `label`, a bar counts the seconds of a long wait.
    """

    class Stop(BaseException):
        """It passes `except Exception` in libraries, and any inner limit."""

    watch = _Watch(seconds, Stop, label)
    try:
        try:
            watch.start()
            return compute()
        finally:
            watch.cancel()
    except Stop:
        watch.cancel()  # The stop may have struck inside the first call.
        raise OutOfTimeError(
            f"the computation was stopped after {seconds:g} s; raise seconds=, or ask for less"
        ) from None
    finally:
        if label and watch.is_alive():
            watch.join()  # Its bar must be gone before the caller prints.


def attempt(compute: Callable[[], Result]) -> Result | None:
    """Algebra that a check can do without: None if it is refused, or takes over a few seconds."""
    try:
        return within(_ATTEMPT_SECONDS, compute)
    except (TooLargeError, NoLimitError, InputError):
        return None


class _Watch(threading.Thread):
    """Raises `stop` in the thread that made it, when the time is up."""

    def __init__(self, seconds: float, stop: type[BaseException], label: str) -> None:
        super().__init__(daemon=True)
        self._watched, self._exception = ctypes.c_ulong(threading.get_ident()), stop
        self._processor_end = time.process_time() + seconds
        self._clock_end = time.monotonic() + _WAITING * seconds
        self._turn, self._is_over = threading.Lock(), False
        self._over, self._label = threading.Event(), label

    def run(self) -> None:
        for _ in track(self._seconds(), self._label) if self._label else self._seconds():
            pass

    def _seconds(self) -> Iterator[None]:
        """Watch the time until the work is over, and yield once a second."""
        for poll in itertools.count(1):
            if self._over.wait(1 / _POLLS):
                return
            if time.process_time() > self._processor_end or time.monotonic() > self._clock_end:
                # It is raised again at each turn, in case a bare `except` has swallowed it.
                self._raise()
                self._over.wait(10 / _POLLS)
            if poll % _POLLS == 0:
                yield

    def _raise(self) -> None:
        with self._turn:
            if not self._is_over:
                exception = ctypes.py_object(self._exception)
                ctypes.pythonapi.PyThreadState_SetAsyncExc(self._watched, exception)

    def cancel(self) -> None:
        with self._turn:
            self._is_over = True
        self._over.set()
