"""Say why the first call after installing is slow. It serves the parts that use numba, which this one does not."""

import importlib
import logging
from functools import cache
from typing import Any

_NOTICE = "Compiling angioglyph's inner loops, which is done once after installing and can take half a minute."


@cache
def announce_compiling() -> None:
    """From now on, log once if numba has to compile any of our functions."""
    event = importlib.import_module("numba.core.event")

    def on_start(_: Any, started: Any) -> None:
        if started.data["dispatcher"].py_func.__module__.startswith("angioglyph."):
            _announce()

    event.register(
        "numba:compile", type("Notice", (event.Listener,), {"on_start": on_start, "on_end": lambda *_: None})()
    )


@cache
def _announce() -> None:
    logging.getLogger("angioglyph").warning(_NOTICE)
