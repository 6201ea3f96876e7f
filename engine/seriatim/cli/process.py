"""What a command takes from its process, and sets for it."""

import atexit
import contextlib
import os
import sys
from collections.abc import Callable
from typing import Any, NoReturn

from seriatim.tuning import tune

__all__ = ["arguments", "tune"]


def arguments() -> list[str]:
    """The command's arguments. Shells on Windows leave `~` and variables to the program.

    Typer would also turn a pattern into many arguments, where `--records` takes one and finds the files itself.
    """
    if sys.platform != "win32":
        return sys.argv[1:]
    return [os.path.expandvars(os.path.expanduser(argument)) for argument in sys.argv[1:]]  # noqa: PTH111


def quick_exit() -> Callable[[Any], NoReturn]:
    """A function like `sys.exit`, which skips taking the libraries apart. That is a tenth of a small run.

    Threads are still waited for, and whatever is registered to run at exit after this call still runs.
    """
    statuses: list[int] = []

    @atexit.register
    def at_exit() -> None:
        with contextlib.suppress(OSError, ValueError, AttributeError):  # Python reports a closed stream in its own way
            sys.stdout.flush()
            sys.stderr.flush()
            if statuses:
                os._exit(statuses[0])

    def leave(status: Any) -> NoReturn:
        if isinstance(status, int) and not (sys.gettrace() or sys.getprofile()):
            statuses.append(status)
        sys.exit(status)

    return leave
