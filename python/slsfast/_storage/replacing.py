"""Replaces a file's content, and keeps its links, its owner and its permissions."""

from __future__ import annotations

import contextlib
import errno
import os
import shutil
from pathlib import Path


def replace(path: Path, content: bytes) -> None:
    """Write beside the target and rename, so that a failure leaves the earlier file as it was."""
    target = Path(os.path.realpath(path))
    exists = target.exists()
    if exists and not target.is_file():
        raise OSError(errno.EISDIR if target.is_dir() else errno.EINVAL, "Not a regular file")
    if exists and not os.access(target, os.W_OK):
        raise OSError(errno.EACCES, os.strerror(errno.EACCES))
    temporary = target.with_name(f".slsfast-{os.urandom(8).hex()}.tmp")
    try:
        with temporary.open("xb") as file:
            can_rename = not exists or _take_identity(temporary, target)
            if can_rename:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
        if can_rename:
            os.replace(temporary, target)
        else:
            _overwrite(target, content)
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()


def _take_identity(temporary: Path, target: Path) -> bool:
    """Give the new file the old one's owner and permissions, unless this user may not."""
    old, new = target.stat(), temporary.stat()
    if (old.st_uid, old.st_gid) != (new.st_uid, new.st_gid):  # On Windows they are always 0.
        try:
            os.chown(temporary, old.st_uid, old.st_gid)
        except OSError:
            return False
    shutil.copymode(target, temporary)
    return True


def _overwrite(target: Path, content: bytes) -> None:
    """Only root can give a file away, so another user's file is written in place."""
    earlier = target.read_bytes()
    try:
        _write_in_place(target, content)
    except BaseException:
        with contextlib.suppress(OSError):
            _write_in_place(target, earlier)
        raise


def _write_in_place(target: Path, content: bytes) -> None:
    with target.open("r+b") as file:
        file.write(content)
        file.truncate()
        file.flush()
        os.fsync(file.fileno())
