"""What shoal raises when the user's input is at fault."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the file, the place and the cause."""


class InputWarning(UserWarning):
    """Input that can be used but deserves a second look."""


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists them."""
    names = list(known)
    by_case = {known_name.lower(): known_name for known_name in names}
    nearest = get_close_matches(name.lower(), by_case, n=1)
    if nearest:
        return f"Did you mean {by_case[nearest[0]]!r}?"
    return f"Known: {', '.join(names)}." if names else "There are none."
