"""Import a library that only an extra installs."""

import importlib
from typing import Any

_LIBRARIES = {"nrrd": "pynrrd", "vtkmodules": "vtk", "napari": "napari pyside6"}


def require(module: str, *, extra: str, purpose: str) -> Any:
    """Import `module`, or raise an ImportError that gives the command that installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        name = module.split(".")[0]
        library = _LIBRARIES.get(name, name)
        raise ImportError(
            f"{purpose} needs {library.split()[0]}, which is not installed; run: pip install {library} "
            f'(or, in the angioglyph folder, pip install ".[{extra}]")'
        ) from error
