"""The commands, and how any of them ends. Each imports its libraries only when it runs, so help is quick."""

import atexit
import gc
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from importlib import metadata

from cyclopts import App, CycloptsError, Group, Parameter

from angioglyph.cli import analysing, modelling, terminal, verifying

_HELP = """Quantify, compare and simulate blood-vessel networks.

Example: angioglyph compare healthy=images/healthy tumour=images/tumour -o results"""

_NEW_OBJECTS = 200_000

_COMMANDS: Mapping[str, Sequence[Callable[..., int | None]]] = {
    "Analyse images and graphs": (analysing.compare, analysing.extract, analysing.measure, analysing.flow),
    "Check and improve the segmentation": (analysing.view, analysing.train),
    "Simulate angiogenesis": (modelling.simulate, modelling.validate, modelling.calibrate),
    "Try it out, and verify it": (analysing.demo, verifying.reproduce, verifying.check),
    "Other": (analysing.convert,),
}

app = App(
    name="angioglyph",
    help=_HELP,
    help_format="plaintext",
    version=lambda: metadata.version("angioglyph"),
    default_parameter=Parameter(negative=()),
    result_action="return_int_as_exit_code_else_zero",
    suppress_keyboard_interrupt=False,
)
for rank, (job, commands) in enumerate(_COMMANDS.items()):
    group = Group(job, sort_key=rank)
    for place, command in enumerate(commands):
        app.command(command, group=group, sort_key=place)
app["--help"].group = app["--version"].group = group


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. The status is 0 for success, 1 for a fault, 2 for wrong arguments and 130 for Ctrl-C."""
    terminal.bear_any_text()
    if arguments is None:  # a process of our own, where the collector would search the imports over and over
        gc.set_threshold(_NEW_OBJECTS)
        atexit.register(gc.freeze)
    try:
        status = app(arguments, print_error=False, exit_on_error=False)
        sys.stdout.flush()
        return int(status)
    except CycloptsError as error:
        terminal.error(f"{' '.join(str(error).split())} See --help.")
        return 2
    except KeyboardInterrupt:
        terminal.error(
            "interrupted; what had finished in a result folder is kept, and the same command goes on from it"
        )
        return 130
    except BrokenPipeError:  # as after `| head`
        terminal.discard_output()
        return 1
    except Exception as error:
        if os.environ.get("ANGIOGLYPH_TRACEBACK"):
            raise
        from angioglyph.workflows.support import explained

        terminal.error(explained(error))
        return 1
