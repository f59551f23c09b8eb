"""Seeded damage to a document, and what a command makes of it."""

import copy
import random
import traceback
import warnings

import regimevol
from regimevol.render import as_text

REMOVED = object()
HOSTILE = (
    REMOVED, None, True, "", "x", "2024-02-30", "0001-01-01", "9999-12-31", "1995-06-15", [], {}, [[]], [None],
    0, 1, -1, 2, 3, 51, 10**6, 10**30, 10**400, 0.5, -0.5, 1e-300, 5e-324, 1e20, 1e200, 1e308, -1e308, float("nan"),
    {"x": 1}, [0], [1, 1e308], [3, 2, 1], "a\0b",
)  # fmt: skip
NUMBERS = [each for each in HOSTILE if type(each) in (int, float)]


def places(node, path=()):
    items = node.items() if isinstance(node, dict) else enumerate(node[:2]) if isinstance(node, list) else ()
    for key, item in items:
        yield (*path, key)
        yield from places(item, (*path, key))


def mutated(document, path, value):
    node = document = copy.deepcopy(document)
    for key in path[:-1]:
        node = node[key]
    if value is REMOVED:
        del node[path[-1]]
    else:
        node[path[-1]] = copy.deepcopy(value)
    return document


def mutants(document, seed, count, under=None):
    """Half of the changes keep the kind of value, since those get past the checks of types."""
    draw = random.Random(seed)
    paths = [path for path in places(document) if under is None or path[0] in under]
    for _ in range(count):
        old, path = document, draw.choice(paths)
        for key in path:
            old = old[key]
        alike = HOSTILE
        if type(old) in (int, float):
            alike = [*NUMBERS, -old, 10 * old]
        elif isinstance(old, list) and old:
            alike = [old[1:], old + old[:1], old[::-1], []]
        elif isinstance(old, str):
            alike = [each for each in HOSTILE if isinstance(each, str)]
        value = draw.choice(draw.choice([alike, HOSTILE]))
        shown = "removed" if value is REMOVED else f"{value!r:.50}"
        yield f"{'.'.join(map(str, path))} = {shown}", mutated(document, path, value)


def bug_in(command, *arguments, **keywords):
    """Where the command would exit with 1, if it would."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            as_text(getattr(regimevol, command)(*arguments, **keywords).to_dict())
    except Exception as error:
        if getattr(error, "exit_code", 1) == 1:
            frame = [each for each in traceback.extract_tb(error.__traceback__) if "regimevol/" in each.filename][-1]
            return f"{command}: {error!r:.90} at {frame.filename.rpartition('regimevol/')[2]}:{frame.lineno}"
    return None
