"""Values that programs tend to get wrong, and calls of every function and operator that take them."""

from aqlite.query.functions import all_functions


def nested(levels, innermost=1, name=None):
    """Arrays within arrays, or objects within objects if there is a `name` for their attribute."""
    for _ in range(levels):
        innermost = [innermost] if name is None else {name: innermost}
    return innermost


NUMBERS = [0, 1, -1, 2, 3, -2, 7, 31, 32, 33, 64, 100, 255, 1000, 9999, 10_000, 0.5, -0.5, 1.5, 99.9, 1e-7, 5e-324]
NUMBERS += [2**31, -(2**31), 2**32 - 1, 2**32, 2**53, 2**53 + 1, 2**63 - 1, 2**63, -(2**63), 2**64 - 1, 1e15, 1e19]
NUMBERS += [1e154, 1e300, 1.7976931348623157e308, -1.7976931348623157e308, 253402300799999, -62167219200000]
TEXTS = ["", " ", "a", "A", "ab", "a,b", "\0", "a\0b", "\x01", "\n", "é", "e\u0301", "ß", "İ", "ǅ", "ﬃ", "\u0301", "😀"]
TEXTS += ["\uffff", "\U0010ffff", "٣", "²", "\u2028", "a" * 700, "9" * 5000, "_key", "_id", "__class__"]
NUMERALS = ["0", "1", "-1", " 1 ", "1e400", "-0", "1_0", "0x10", "nan", "inf", "1.", ".5", "+", "1e", "101", "1" * 40]
PATTERNS = [
    "%",
    "_",
    "\\",
    "(",
    "[",
    "[a-",
    "a*",
    "(a)|(b)",
    "a{2,1}",
    "a{99999999999}",
    "$1",
    "$9",
    "\\1",
    "${a}",
    "$",
]
PATTERNS += [
    "(?<a>.)",
    "(?i)",
    "\\p{L}",
    "\\p{",
    "\\x{110000}",
    "\\x{D800}",
    "\\uD800",
    "\\N{x}",
    "\\Q",
    "(?<=a*)",
    "^",
]
PATTERNS += ["[[:alpha:]&&[^a]]", "(?R)", "(" * 300 + ")" * 300, "[" * 300 + "]" * 300, "(?#", "\\0777"]
DATES = [
    "2020-02-29",
    "0000-01-01",
    "9999-12-31T23:59:59.999Z",
    "2021-02-30",
    "2020-01-01T24:00+23:59",
    "1970",
    "-1-1-1",
]
DATES += ["0000-01-01T00:00+10:00", "2021-03-28T02:30", "P1Y", "PT0.5S", "P", "P99999999999999999999W", "P1Y2M3DT4H"]
WORDS = ["y", "months", "w", "days", "f", "UTC", "Europe/Berlin", "Pacific/Apia", "Europe", "../x", "/", "zone.tab"]
WORDS += ["%yyyy%mm%&", "%z %kk %www %mmmm %x %t", "rank", "interpolation", "1.2.3.4", "256.0.0.1", "%zz", "%ED%A0%80"]
IDS = ["places", "places/York", "places/", "/York", "places/York/x", "connections/1", "York", "places/é", "none/x"]
JSON = ['{"a":1}', "[1,", "NaN", "[1e999]", '"\\ud800"', '{"\\udc00":1}', "[" * 2000, "[" * 200 + "]" * 200, "null"]
STRINGS = TEXTS + NUMERALS + PATTERNS + DATES + WORDS + IDS + JSON
SCALARS = [None, True, False, *NUMBERS, *STRINGS]
ARRAYS = [
    [],
    [None],
    [[]],
    [{}],
    [0],
    [0, 0],
    [1, 2, 3],
    [1.5, -2],
    ["a", "b"],
    [""],
    [1, "a", None, True],
    [[1, 2], [3]],
]
ARRAYS += [[1e308, 1e308], [-1e308, 1e308], [2**64 - 1] * 2, [5e-324, 0], [["a", 1]], [[0, 0], [1, 1]], nested(128)]
OBJECTS = [{}, {"a": 1}, {"a": None}, {"": ""}, {"a": {"b": []}}, {"_id": "places/York"}, {"_id": 1}, {"_key": "York"}]
OBJECTS += [{"_key": None, "_rev": []}, {"_from": "places/York", "_to": "places/Leeds"}, nested(128, name="a")]
_KINDS = [[None, True, False], NUMBERS, NUMBERS[:12], STRINGS, TEXTS, PATTERNS, DATES, WORDS, ARRAYS, OBJECTS]


def value(random, levels=2):
    roll = random.random()
    if levels == 0 or roll < 0.85:
        return random.choice(random.choice(_KINDS if levels == 2 else [*_KINDS[:-2], ARRAYS[:-1], OBJECTS[:-1]]))
    if roll < 0.9:
        return random.choices(random.choice([NUMBERS, STRINGS]), k=random.randrange(5))
    items = [value(random, levels - 1) for _ in range(random.randrange(4))]
    return items if roll < 0.96 else {random.choice(TEXTS): item for item in items}


_COMPARATORS = ["==", "!=", "<", "<=", ">", ">=", "IN", "NOT IN"]
_BINARY = [*_COMPARATORS, "+", "-", "*", "/", "%", "..", "AND", "OR", "?:", "LIKE", "NOT LIKE", "=~", "!~"]
OPERATORS = [f"@0 {operator} @1" for operator in _BINARY]
OPERATORS += [f"@0 {many} {each} @1" for many in ("ALL", "ANY", "NONE", "AT LEAST (@2)") for each in _COMPARATORS]
OPERATORS += ["-@0", "+@0", "!@0", "@0 ? @1 : @2", "@0[@1]", "@0.a.b", "{[@0]: @1}", "@0[**]", "@0[*].a[***]"]
OPERATORS += ["@0[* FILTER CURRENT > @1 LIMIT @2, @3 RETURN -CURRENT]", "@0[? @1 FILTER CURRENT]", "@0[? @1..@2]"]


def calls():
    """A call of each function for each number of arguments that it takes: the bind parameters @0, @1 and so on."""
    for function in all_functions():
        parameters = function.signature.partition("(")[2].rstrip(")").replace(",", " ").split()
        least = sum(not each.startswith("[") and not each.endswith("...") for each in parameters)
        most = len(parameters) + 2 * function.signature.count("...")
        for count in range(least, most + 1):
            yield f"{function.name}({', '.join(f'@{position}' for position in range(count))})"


def arguments(random, count, accepted):
    """Often a variation on arguments that were `accepted` before, so as to get past the checks of types."""
    if not (count and accepted) or random.random() < 0.3:
        return {str(position): value(random) for position in range(count)}
    return random.choice(accepted) | {str(random.randrange(count)): value(random)}
