"""What the form asks for: the fields that it names, and the curves that `where` keeps."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from curvewise._file_options import is_none
from curvewise.engine import Indices, InputError
from curvewise.readers.context import Context
from curvewise.readers.names import find, find_all, key
from curvewise.readers.refusals import quote, quote_all

_BETWEEN_CONDITIONS = re.compile(r"[;,](?=[^;,=]{1,200}=)")

SINGLE_ROLES = ("label", "measured", "id", "group", "batch")


def named_roles(names: list[str], context: Context, noun: str) -> dict[str, list[int]]:
    """The fields that the form, or the model, asks for by name."""
    options = context.options
    # `label=3` is the third column, not the one for position 3.
    worded = ["" if name.isdecimal() and 0 < int(name[:9]) <= len(names) else name for name in names]
    roles: dict[str, list[int]] = {}
    for role in SINGLE_ROLES:
        if (wanted := getattr(options, role)) is None:
            continue
        if is_none(wanted):
            roles[role] = []
            continue
        try:
            roles[role] = find_all([wanted], worded, role, noun) if role == "id" else [find(wanted, worded, role, noun)]
        except InputError:
            # The form used for training may be sent again with a file that has no labels.
            if context.need_labels or role == "id":
                raise
    roles["covariates"] = find_all(options.covariates, names, "covariates", noun)
    for covariate in context.expected.numeric_covariates if context.expected else ():
        if key(covariate) in map(key, names) or covariate in names:
            index = find(covariate, names, "covariates", noun)
            roles["covariates"] += [index] * (index not in roles["covariates"])
    done = context.findings.ignored
    ignore = [name for name in each_name([own for own in options.ignore if own not in done], names) if name not in done]
    roles["ignore"] = find_all(ignore, _by_number(names) if ignore else names, "ignore", noun)
    return roles


def _by_number(names: list[str]) -> list[str]:
    """So that 2 finds the second column if that has no name, and otherwise the one for position 2."""
    unnamed = {str(number) for number, name in enumerate(names, 1) if not name}
    return ["" if name in unnamed else name for name in names]


def reserved(names: list[str], context: Context, noun: str) -> set[int]:
    """The fields that cannot be part of a curve."""
    filtered = {find(name, _by_number(names), "where", noun) for name, _, _ in conditions(context)}
    return filtered.union(*named_roles(names, context, noun).values())


def asked_names(context: Context) -> list[str]:
    """Every name that the form, or the model, gives for a field."""
    options = context.options
    lists = [options.id or "", *options.covariates, *options.ignore]
    names = [options.label, options.measured, options.group, options.batch, *lists, *",".join(lists).split(",")]
    names += [name for name, _, _ in conditions(context)]
    names += context.expected.numeric_covariates if context.expected else ()
    return list(dict.fromkeys(name.strip() for name in names if name and not is_none(name)))


def without_names(context: Context, is_elsewhere: Callable[[str], bool]) -> Context:
    """For reading curves when some of the fields that the form names are kept elsewhere."""
    options = context.options

    def kept(entries: list[str]) -> list[str]:
        parts = [[entry] if is_elsewhere(entry) else entry.split(",") for entry in entries]
        return list(filter(None, (",".join(name for name in own if not is_elsewhere(name.strip())) for own in parts)))

    single = {role: getattr(options, role) for role in SINGLE_ROLES}
    asked = zip(each_condition(options.where), conditions(context), strict=True)
    return context.with_options(
        **{role: None for role, name in single.items() if name and not name.isdecimal() and is_elsewhere(name)},
        covariates=kept(options.covariates),
        ignore=kept(options.ignore),
        where=[condition for condition, (name, _, _) in asked if not is_elsewhere(name)],
    )


def each_condition(where: list[str]) -> list[str]:
    """One entry may hold several conditions, as a page's single box must: "split=train; label!="."""
    return [part.strip() for entry in where for part in _BETWEEN_CONDITIONS.split(entry)]


def with_condition(condition: str, context: Context) -> str:
    """For advice: the whole filter, so that following it keeps what was already asked for."""
    return "; ".join([*context.options.where, condition])


def with_ignored(name: str, context: Context) -> str:
    """Likewise for `ignore`."""
    return ",".join([*context.options.ignore, name])


def each_name(entries: list[str], names: Sequence[str]) -> list[str]:
    """An entry is a list with commas, unless it is itself one of the `names`."""
    return [name.strip() for entry in entries for name in ([entry] if entry in names else entry.split(","))]


def conditions(context: Context) -> list[tuple[str, bool, str]]:
    """Each `where` as a name, whether it asks for equality, and a value."""
    found = []
    for condition in each_condition(context.options.where):
        name, equals, value = condition.replace("==", "=", 1).partition("=")
        if not (equals and name.strip("! ")):
            detail = f"`where` is {quote(condition)}. Write it as split=train, or as split!=test."
            raise InputError("invalid_request", detail)
        found.append((name.removesuffix("!").strip(), not name.endswith("!"), value.strip()))
    return found


def select(size: int, names: list[str], cells: Callable[[int], list[str]], context: Context, noun: str) -> Indices:
    """The entries that meet every condition. Values that are asked for in one field are alternatives."""
    asked: dict[tuple[int, bool], list[str]] = {}
    for name, equal, value in conditions(context):
        asked.setdefault((find(name, _by_number(names), "where", noun), equal), []).append(value)
    keep = np.ones(size, bool)
    for (index, equal), values in asked.items():
        column = cells(index)
        present = dict.fromkeys(column)
        listed = [part for value in values for part in _alternatives(value, present)]
        wanted = {cell for value in listed for cell in _alike(value, present)}
        keep &= np.fromiter(map(wanted.__contains__, column), bool, size) == equal
        if not keep.any():
            detail = f"No curve meets `where`. The {noun} {quote(names[index])} holds {quote_all(present)}."
            raise InputError("invalid_request", detail)
        if absent := [value for value in listed if value and not _alike(value, present)]:
            detail = f"In `where`, {quote_all(absent)} matches no curve."
            context.warn("where_unmatched", f"{detail} The {noun} {quote(names[index])} holds {quote_all(present)}.")
    context.findings.n_left_out += size - int(keep.sum())
    return np.flatnonzero(keep)


def _alternatives(value: str, present: dict[str, None]) -> list[str]:
    """A value that is not itself a cell is a list with commas."""
    parts = [part.strip() for part in value.split(",") if part.strip()]
    return [value] if _alike(value, present) or not parts else parts


def _alike(value: str, present: dict[str, None]) -> list[str]:
    loose = (value.casefold(), value + ".0")
    return [value] if value in present else [cell for cell in present if cell.casefold() in loose]
