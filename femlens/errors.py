"""What femlens raises and warns."""

import sys


class InputError(ValueError):
    """A design, table or argument cannot be used. The message names the cause and the remedy."""


class SetupError(RuntimeError):
    """The machine lacks something that femlens needs. The message says how to install it."""


class AccuracyWarning(UserWarning):
    """A result failed one of its own checks, and may be less accurate than was asked."""


class Interrupted(BaseException):
    """What the command line raises for Ctrl-C, because typer gives KeyboardInterrupt an exit status of its own."""


def missing_extra(what: str, extra: str) -> SetupError:
    return SetupError(
        f"{what} needs the extra {extra}. In femlens's folder, run: {sys.executable} -m pip install '.[{extra}]'"
    )
