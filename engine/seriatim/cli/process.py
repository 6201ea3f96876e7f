"""What a command takes from its process, and sets for it."""

import os
import sys

from seriatim.tuning import tune

__all__ = ["arguments", "tune"]


def arguments() -> list[str]:
    """The command's arguments. Shells on Windows leave `~` and variables to the program.

    Typer would also turn a pattern into many arguments, where `--records` takes one and finds the files itself.
    """
    if sys.platform != "win32":
        return sys.argv[1:]
    return [os.path.expandvars(os.path.expanduser(argument)) for argument in sys.argv[1:]]  # noqa: PTH111
