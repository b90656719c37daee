"""Import a library that only an extra installs."""

import importlib
from typing import Any


def require(module: str, *, extra: str, purpose: str) -> Any:
    """Import `module`, or raise an ImportError that gives the command that installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {module.split('.')[0]}, which is not installed; "
            f'in the angioglyph folder run: pip install ".[{extra}]"'
        ) from error
