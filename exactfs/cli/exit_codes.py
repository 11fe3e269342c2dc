"""How a command ends: one line and an exit code, never a traceback."""

import contextlib
import os
import signal
import sys
import warnings
from collections.abc import Iterator
from typing import NoReturn

import click

from exactfs.errors import ExactFSError

CHECK_FAILED = 1
BAD_INPUT = 2
OWN_FAULT = 70  # EX_SOFTWARE of sysexits.h
# As a shell reports a program that the signal ended. Windows has no signal.SIGPIPE.
INTERRUPTED = 128 + signal.SIGINT
PIPE_CLOSED = 128 + 13


def note(message: str) -> None:
    """Say one line on standard error, which keeps it apart from the data."""
    click.echo(" ".join(message.splitlines()), err=True)


@contextlib.contextmanager
def plain_exits() -> Iterator[None]:
    """Turn bad input, Ctrl-C and a closed pipe into exit codes, and warnings into notes."""
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            yield
    except click.exceptions.NoArgsIsHelpError:
        raise
    except click.ClickException as error:
        _refuse(error.format_message())
    except ExactFSError as error:
        _refuse(str(error))
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except BrokenPipeError:
        # Python flushes standard output once more as it exits, and would complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(PIPE_CLOSED)
    except OSError as error:
        _refuse(f"{error.filename or 'output'}: {error.strerror or error}")
    except MemoryError:
        _refuse("out of memory; ask for less, with --upto, --digits or --tolerance")
    except (click.exceptions.Exit, click.Abort):
        raise
    except Exception as error:
        if os.environ.get("EXACTFS_TRACEBACK"):
            raise
        note(
            f"exactfs: a fault in exactfs itself: {type(error).__name__}: {str(error)[:200]}. "
            "Please report the command; with EXACTFS_TRACEBACK=1 set, it shows where the fault is"
        )
        sys.exit(OWN_FAULT)


def _refuse(message: str) -> NoReturn:
    note(f"exactfs: error: {message}")
    sys.exit(BAD_INPUT)


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    note(f"exactfs: warning: {message}")
