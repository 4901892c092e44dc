"""Writing a file so that it is either whole or as it was."""

import errno
import os
import secrets
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A binary file that takes the place of `path` when the block ends without an error.

    A symbolic link is followed, and a file that was there keeps its permissions.
    """
    given = os.path.expanduser(os.fsdecode(path))
    try:
        mode = os.stat(given).st_mode
    except FileNotFoundError:
        mode = None
    if mode is not None and not stat.S_ISREG(mode):
        # A pipe or a device must not be replaced, and `open` refuses a folder.
        with open(given, "wb") as stream:
            yield stream
        return
    if mode is not None and not os.access(given, os.W_OK):  # a rename would not ask
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), given)

    target = os.path.realpath(given)
    temporary = os.path.join(os.path.dirname(target), f".riskbounds-{secrets.token_hex(8)}.tmp")
    try:
        with _created(temporary, given) as file:
            if mode is not None:
                with suppress(OSError):  # some shared drives have no permissions
                    os.chmod(temporary, stat.S_IMODE(mode))
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(temporary, target)
    finally:
        with suppress(OSError):
            os.unlink(temporary)


def _created(temporary: str, given: str) -> BinaryIO:
    """Unlike `tempfile`, `open` gives the usual permissions. An error names the user's path."""
    try:
        return open(temporary, "xb")
    except OSError as error:
        raise OSError(error.errno, error.strerror, given) from None
