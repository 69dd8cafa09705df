"""Whatever goes in, only `aqlite.Error` comes out. `--hypothesis-profile thorough` runs far longer, on new seeds."""

import inspect
import itertools
import re
from collections import Counter
from contextlib import contextmanager
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from random import Random

import hypothesis
import pytest

import aqlite
from tests.reliability import awkward, queries
from tests.support.helpers import rows

EFFORT = hypothesis.settings().max_examples
BOUNDED = {"max_runtime": 0.2, "memory_limit": 1 << 22}

pytestmark = pytest.mark.timeout(120 + EFFORT)


@pytest.fixture
def random(anyio_backend):
    seed = anyio_backend if hypothesis.settings().derandomize else Random().getrandbits(32)
    print("seed:", seed)
    return Random(seed)


@pytest.fixture
async def indexed(trains):
    await trains.collection("places").add_index(fields=["label"], unique=True, sparse=True)
    await trains.collection("places").add_index(fields=["tags[*]"])
    await trains.collection("connections").add_index(fields=["travelTime", "a"])
    return trains


@contextmanager
def only_errors(outcomes, *case):
    """Count how the block ends. Any exception but a refusal that can be printed fails the test, and shows the case."""
    try:
        yield
    except aqlite.Error as error:
        assert str(error).encode(errors="replace")
        outcomes["refused"] += 1
    except Exception as fault:
        fault.add_note(f"{case!a:.2000}")
        raise
    else:
        outcomes["accepted"] += 1


async def test_functions_and_operators(trains, random):
    outcomes = Counter()
    for call in [*awkward.OPERATORS, *awkward.calls()]:
        accepted = []
        for _ in range(1 if call.startswith("SLEEP") else 1 + EFFORT * call.count("@") // 5):
            binds = awkward.arguments(random, call.count("@"), accepted)
            with only_errors(outcomes, call, binds):
                cursor = await trains.aql.execute(f"RETURN {call}", bind_vars=binds, **BOUNDED)
                assert len(await cursor.to_list()) == 1
                accepted += [] if cursor.warnings else [binds]
    assert outcomes["accepted"] > outcomes["refused"] > 0


async def test_calls_inside_options(trains, random):
    """The planner works these out itself."""
    outcomes = Counter()
    calls = [*awkward.OPERATORS, *awkward.calls()]
    for call in random.choices(calls, k=5 * EFFORT):
        binds = awkward.arguments(random, call.count("@"), [])
        with only_errors(outcomes, call, binds):
            await trains.aql.explain(f"FOR d IN places OPTIONS {{indexHint: {call}}} RETURN d", bind_vars=binds)
    assert outcomes["accepted"] > outcomes["refused"]


async def test_queries(indexed, random):
    scripts = "".join(path.read_text("utf-8") for path in sorted(Path(__file__).parents[1].glob("query/golden/*.aql")))
    real = re.findall(r"(?m)^(?:FOR|LET|INSERT|UPDATE|UPSERT|REMOVE|REPLACE|RETURN) .*", scripts)
    outcomes = Counter()
    for _ in range(5 * EFFORT):
        whole = queries.grammatical(random)
        broken = [queries.damaged(random, each) for each in (whole, random.choice(real))]
        for query in (whole, *broken, queries.soup(random)):
            binds = {}
            with only_errors(outcomes, query, binds):
                binds |= queries.binds(random, (await indexed.aql.validate(query))["bind_vars"])
                await indexed.aql.explain(query, bind_vars=binds)
                async with indexed.transaction() as transaction:
                    extra = {random.choice(["profile", "full_count", "fail_on_warning"]): True}
                    cursor = await transaction.aql.execute(query, bind_vars=binds, **extra, **BOUNDED)
                    await cursor.to_list()
                    assert bool(cursor.profile) == ("profile" in extra)
                    await transaction.abort()
    assert outcomes["accepted"] > EFFORT / 2


def _cycle():
    document = {}
    document["a"] = [document]
    return document


_FOREIGN = [b"a", "\ud800", "places/\udc00", float("nan"), float("inf"), -(10**400), 1j, Decimal(1), object()]
_FOREIGN += [Fraction(1, 3), {1: 2}, {"\ud800": 1}, {"a"}, (), ("places",), range(2), _cycle()]
_FOREIGN += [10**5000, {10**5000: 1}, awkward.nested(5000)]
_NAMES = ["places", "connections", "circles", "edges", "kShortestPathsGraph", "spare", "York", "places/York", "tags[*]"]
_NAMES += ["a.b", "a[*].b[*]", "a..b", "label", "update", "replace", "ignore", "in", "persistent", "RETURN 1", "-all"]
_ATTRIBUTES = ["_key", "_id", "_rev", "_from", "_to", "label", "tags", "travelTime", "a"]
_DEFINITION = ["edge_collection", "from_vertex_collections", "to_vertex_collections"]


def _argument(random, hint):
    """Mostly of the kind that the annotation `hint` asks for, with something odd inside."""
    if random.random() < 0.2:
        return random.choice(_FOREIGN) if random.random() < 0.5 else awkward.value(random)
    if hint.startswith("Iterable["):
        return [_argument(random, hint.removeprefix("Iterable[")) for _ in range(random.randrange(3))]
    if hint.startswith("Mapping") and random.random() < 0.2:
        return dict(
            zip(_DEFINITION, [_argument(random, each) for each in ("str", *["Iterable[str]"] * 2)], strict=True)
        )
    if hint.startswith("Mapping") or (hint.startswith("Selector") and random.random() < 0.5):
        usual = {"_key": "York", "_from": "places/York", "_to": "places/Leeds"} if random.random() < 0.7 else {}
        return usual | {name: _argument(random, "str") for name in random.sample(_ATTRIBUTES, 2)}
    return random.random() < 0.5 if hint == "bool" else random.choice(_NAMES)


async def test_calls_of_the_handles(indexed, random):
    outcomes = Counter()
    for _ in range(EFFORT // 3):
        async with indexed.transaction() as transaction:
            handles = [transaction, transaction.aql, transaction.graph("kShortestPathsGraph")]
            handles += map(transaction.collection, ["places", "connections"])
            methods = [
                method
                for handle in handles
                for name, method in inspect.getmembers(handle, inspect.ismethod)
                if not name.startswith("_") and name not in ("commit", "abort")
            ]
            for method in random.choices(methods, k=200):
                given = {
                    name: _argument(random, str(parameter.annotation))
                    for name, parameter in inspect.signature(method).parameters.items()
                    if parameter.default is parameter.empty or random.random() < 0.3
                }
                with only_errors(outcomes, method, _Shown(given)):
                    if inspect.isawaitable(result := method(**given)):
                        await result
            await transaction.abort()
    assert min(outcomes["accepted"], outcomes["refused"]) > EFFORT


class _Shown(dict):
    def __repr__(self):
        try:
            return super().__repr__()
        except (ValueError, RecursionError):
            return f"something too large to print among {list(self)}"


# The key codec, through SORT and indexes


def _order(left, right):
    """AQL's order as its manual words it. Two strings are compared only if they are lower-case ASCII letters."""
    ranks = [
        [type(None), bool, int, str, list, dict].index(int if type(x) is float else type(x)) for x in (left, right)
    ]
    if ranks[0] != ranks[1] or left is None:
        return ranks[0] - ranks[1]
    if type(left) is list:
        pairs = itertools.zip_longest(left, right)
    elif type(left) is dict:
        pairs = [(left.get(name), right.get(name)) for name in sorted(left | right)]
    else:
        return (left > right) - (left < right)
    return next(filter(None, itertools.starmap(_order, pairs)), 0)


def _comparable(random, levels=2):
    kind = random.randrange(5 if levels else 3)
    if kind == 0:
        return random.choice([None, None, True, False, 0, -0.0, 1, 1.0])
    if kind == 1:
        number = random.choice(awkward.NUMBERS) * random.choice([1, -1])
        near = number + random.randint(-2, 2)
        return near if -(2**63) <= near < 2**64 and random.random() < 0.7 else float(number)
    if kind == 2:
        # Some end on either side of the length at which an index cuts its keys.
        return "a" * random.choice([0, 0, 0, 316, 317, 637, 638, 700]) + random.choice(["", "a", "b", "ab", "z"])
    items = [_comparable(random, levels - 1) for _ in range(random.randrange(3))]
    return items if kind == 3 else {random.choice(["", "a", "ab", "b"]): item for item in items}


async def _by_index(db, values, random):
    """The values in order, once SORT, an index and the operators have been seen to agree."""
    things = await db.create_collection("things")
    await things.add_index(fields=["v"])
    await things.insert_many({"v": value} for value in values)
    ordered = await rows(db, "FOR v IN @values SORT v RETURN v", values=values)
    by_index = await rows(db, "FOR d IN things SORT d.v DESC RETURN d.v")
    assert await rows(db, "RETURN @a == REVERSE(@b)", a=ordered, b=by_index) == [True]
    for bound, operator in itertools.product(random.sample(values, 5), ["<", "<=", "==", ">=", ">"]):
        test = f"FILTER d.v {operator} @bound COLLECT WITH COUNT INTO n RETURN n"
        expected = await rows(db, f"FOR d IN things OPTIONS {{disableIndex: true}} {test}", bound=bound)
        assert await rows(db, f"FOR d IN things {test}", bound=bound) == expected, (operator, bound)
    await db.delete_collection("things")
    return ordered


async def test_keys_sort_as_values_do(db, random):
    for _ in range(EFFORT // 5):
        ordered = await _by_index(db, [_comparable(random) for _ in range(200)], random)
        steps = list(itertools.starmap(_order, itertools.pairwise(ordered)))
        assert max(steps) <= 0
        things = await db.create_collection("unique")
        await things.add_index(fields=["v"], unique=True)
        results = await things.insert_many([{"v": value} for value in ordered], atomic=False)
        assert [isinstance(each, aqlite.Error) for each in results[1:]] == [step == 0 for step in steps]
        await db.delete_collection("unique")


async def test_only_equal_strings_have_equal_keys(db, random):
    for _ in range(EFFORT // 5):
        pieces = [
            *awkward.TEXTS[:-4],
            *(chr(random.choice([random.randrange(0xD800), random.randrange(0xE000, 0x110000)])) for _ in range(20)),
        ]
        texts = ["".join(random.choices(pieces, k=random.randrange(4))) for _ in range(200)]
        ordered = await _by_index(db, texts, random)
        query = "FOR pair IN @pairs RETURN pair[0] < pair[1]"
        pairs = list(itertools.pairwise(ordered))
        assert await rows(db, query, pairs=pairs) == [left != right for left, right in pairs]
