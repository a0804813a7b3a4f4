"""Writes a file whole or not at all."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from volstudio.errors import VolstudioError


class CannotWrite(VolstudioError):
    """The output could not be written; any earlier file of that name is untouched."""


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A stream to a temporary file, which takes the place of `path` once the block ends without an error."""
    target = Path(os.path.realpath(path))
    temporary = target.parent / f".{uuid.uuid4().hex[:12]}.tmp"
    try:
        if target.exists() and not target.is_file():
            raise CannotWrite(f"Cannot write {path}: it is a folder or a device. Give a file name.")
        if not target.parent.is_dir():
            raise CannotWrite(f"Cannot write {path}: the folder {target.parent} does not exist. Choose another.")
        if target.exists() and not os.access(target, os.W_OK):
            raise PermissionError
        with temporary.open("wb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        os.replace(temporary, target)
    except PermissionError:
        raise CannotWrite(
            f"Cannot write {path}: it is open in Excel or another program, or read-only. "
            "Close it, or save under another name."
        ) from None
    except OSError as error:
        raise CannotWrite(f"Cannot write {path}: {error.strerror or error}. Save somewhere else.") from None
    finally:
        with suppress(OSError):
            temporary.unlink()
