"""Hear what a format's library logs, without letting it reach the terminal."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def caught_log(name: str) -> Iterator[list[str]]:
    """Collect the warnings and errors that this thread sends to the named logger."""
    thread, messages = threading.get_ident(), []

    def catch(record: logging.LogRecord) -> bool:
        if record.thread == thread and record.levelno >= logging.WARNING:
            messages.append(record.getMessage())
        return record.thread != thread

    logger = logging.getLogger(name)
    # First in line, so that the innermost of nested blocks hears it.
    logger.filters.insert(0, catch)
    try:
        yield messages
    finally:
        logger.removeFilter(catch)
