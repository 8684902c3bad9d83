"""Choosing among the blocks of a file that holds a spectrum beside the readings that it was worked out from."""

from collections.abc import Sequence

from curvewise.engine import InputError
from curvewise.readers.context import Context
from curvewise.readers.names import key
from curvewise.readers.refusals import quote, quote_all


def named(wanted: str, names: Sequence[str]) -> list[int]:
    """The blocks that a name fits best. "absorbance (AB)" is also called "absorbance" and "AB"."""
    tiers = (
        [index for index, name in enumerate(names) if name == wanted],
        [index for index, name in enumerate(names) if key(name) == key(wanted)],
        [index for index, name in enumerate(names) if key(wanted) in map(key, name.split("("))],
    )
    return next(filter(None, tiers), [])


def no_such_block(wanted: str, names: Sequence[str]) -> InputError:
    shown = quote_all(dict.fromkeys(names), 20)
    return InputError(
        "invalid_request", f"`value` names {quote(wanted)}, but the file holds {shown}. Name one of those."
    )


def choose_block(names: Sequence[str], context: Context) -> int:
    """The first, unless `value` names another. Notes which was taken and which were not."""
    chosen, asked = 0, context.options.value
    if len(asked) > 1:
        raise InputError("invalid_request", f"`value` can name only one block of this file: {quote_all(names, 20)}.")
    if asked:
        if not (fitting := named(asked[0], names)):
            raise no_such_block(asked[0], names)
        chosen = fitting[0]
    context.found["block"] = names[chosen]
    context.found["unused"] = [name for index, name in enumerate(names) if index != chosen][:100]
    return chosen
