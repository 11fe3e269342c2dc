"""Writing a file so that it is either whole or as it was."""

import os
import secrets
import shutil
from pathlib import Path

from exactfs.annotations import FilePath
from exactfs.errors import InputError


def write_atomically(path: FilePath, content: str | bytes) -> None:
    """Put `content` at `path`, text as UTF-8. If anything fails, the old file is untouched.

    A link is followed, and an existing file keeps its permissions.
    """
    data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    try:
        target = Path(os.path.expanduser(path))
        if target.exists() and not target.is_file():
            # A pipe or a device must be written to, not replaced.
            target.write_bytes(data)
        else:
            _replace(Path(os.path.realpath(target)), data)
    except BrokenPipeError:
        raise
    except (OSError, ValueError) as error:
        missing = isinstance(error, FileNotFoundError)
        cause = "its folder does not exist" if missing else getattr(error, "strerror", error)
        raise InputError(f"cannot write {os.fspath(path)}: {cause}") from error


def _replace(target: Path, data: bytes) -> None:
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(0, "it is read-only")
    # Unlike tempfile's, this draft gets the permissions that any new file would.
    draft = target.with_name(f".{secrets.token_hex(8)}.part")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
