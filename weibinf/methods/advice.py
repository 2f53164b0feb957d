"""Keeps a refusal from recommending the very method that refused."""

import re
from collections.abc import Collection

_NAME = r"'[a-z-]+'"
_ADVICE = re.compile(rf"\. Use (?P<names>{_NAME}(?: or {_NAME})*)(?P<rest>.*)$", re.DOTALL)


def without_advice_to_use(ran: Collection[str], reason: str) -> str:
    """A reason ends in a sentence such as "Use 'auto' or 'lr', or assume a shape"."""
    if not (advice := _ADVICE.search(reason)):
        return reason
    cause, rest = reason[: advice.start()], advice["rest"]
    if names := [name for name in advice["names"].split(" or ") if name.strip("'") not in ran]:
        return f"{cause}. Use {' or '.join(names)}{rest}"
    other = rest.partition(", or ")[2]
    return f"{cause}. {other[0].upper()}{other[1:]}" if other else cause
