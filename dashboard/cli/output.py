"""Writing a file so that an earlier one of its name stays whole, whatever goes wrong."""

import errno
import os
import secrets
import shutil
from collections.abc import Callable, Iterable
from pathlib import Path

from bmcm_core.errors import InputError, quoted
from bmcm_core.library.reading import typed_path


def write_whole(name: str, make: Callable[[], bytes], sources: Iterable[str] = ()) -> None:
    """A path that cannot be written is refused before ``make`` is called. So is one of the ``sources``."""
    try:
        path = typed_path(name)
        for source in sources:
            if os.path.isfile(own := typed_path(source)) and path.exists() and path.samefile(own):  # noqa: PTH113
                raise InputError(f"The report would overwrite {quoted(source, 200)}. Choose another name after -o.")
        if path.exists() and not path.is_file():
            # A pipe or a device cannot be replaced, and a folder fails here.
            with path.open("wb") as stream:
                stream.write(make())
        else:
            _replace(path.resolve(), make)
    except OSError as error:
        advice = " If it is open in another program, close it." * isinstance(error, PermissionError)
        raise InputError(f"Cannot write {quoted(name, 200)}: {str(error.strerror).lower()}.{advice}") from None


def _replace(path: Path, make: Callable[[], bytes]) -> None:
    if path.exists() and not os.access(path, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
    draft = path.with_name(f".bmcm-{secrets.token_hex(6)}.tmp")
    file = draft.open("xb")
    try:
        with file:
            if path.exists():
                shutil.copymode(path, draft)
            file.write(make())
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
