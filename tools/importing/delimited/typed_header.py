"""The headers of neo4j-admin and Neptune, which mark the key and declare types: `id:ID`, `cost:int`, `~id`."""

from __future__ import annotations

import re
from dataclasses import replace

from aqlite.tools.importing.options import Options

_is_mark = re.compile(r"[^:]*:(START_ID|END_ID|(?-i:ID))(\(.*\))?(\{.*\})?|~(id|from|to)", re.IGNORECASE).fullmatch
_is_key = re.compile(r"([^:]*):ID(\(.*\))?(\{.*\})?|~id").fullmatch
_TYPED = re.compile(r"(.*):([a-z]+)(?:\((?:single|set)\))?(\[\])?(?:\{.*\})?", re.IGNORECASE)
_DATATYPES = {
    **dict.fromkeys(("int", "long", "short", "byte", "float", "double"), "number"),
    **dict.fromkeys(("bool", "boolean"), "boolean"),
    **dict.fromkeys(("string", "char", "date", "time", "datetime", "localtime", "localdatetime"), "string"),
    **dict.fromkeys(("duration", "point"), "string"),
    "ignore": "null",
}


def read_typed_header(names: list[str], options: Options, edges: bool) -> tuple[list[str], Options, set[str]]:
    """The names without their types, the options that the header amounts to, and the columns that hold arrays.

    A column that an option names stays as it is.
    """
    if not any(map(_is_mark, names)):
        return names, options, set()
    given = {options.key, options.from_column, options.to_column, *options.datatype, *options.remove_attribute}
    names, datatypes, arrays, key = list(names), dict(options.datatype), set(), options.key
    for index, name in enumerate(names):
        if name in given:
            continue
        if marked := _is_key(name):
            names[index] = marked[1] if marked[1] and marked[1] not in names else name
            if not edges and key is None and "_key" not in names:
                key = names[index]
        elif (typed := _TYPED.fullmatch(name)) and typed[2].lower() in _DATATYPES:
            names[index] = typed[1] if typed[1] and typed[1] not in names else name
            datatypes.setdefault(names[index], _DATATYPES[typed[2].lower()])
            if typed[3]:
                arrays.add(names[index])

    return names, replace(options, key=key, datatype=datatypes), arrays
