"""One run at a time in a result folder. The system holds the lock, so it ends with its process however that ends."""

import contextlib
import errno
from collections.abc import Iterator
from pathlib import Path

_LOCK = ".lock"
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)  # as some cluster file systems answer


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold the folder, or refuse. A run that writes nothing leaves nothing."""
    import filelock

    is_new, lock = not folder.exists(), filelock.FileLock(folder / _LOCK, thread_local=False)
    folder.mkdir(parents=True, exist_ok=True)
    try:
        lock.acquire(blocking=False)
    except filelock.Timeout:
        raise ValueError(
            f"{folder}: another run is writing to it; wait for that, or choose another folder with -o"
        ) from None
    except (NotImplementedError, OSError) as error:
        if isinstance(error, OSError) and error.errno not in _NO_LOCKS:
            raise
    try:
        yield
    finally:
        with contextlib.suppress(OSError):  # Windows removes it only once it is released, and filelock does that
            (folder / _LOCK).unlink()
        lock.release()
        if is_new:
            with contextlib.suppress(OSError):
                folder.rmdir()
