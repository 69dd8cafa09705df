"""Seeded work for the crash test, with a model of what each step leaves behind."""

import itertools
from dataclasses import dataclass, field
from functools import partial

from tests.support.helpers import rows

# Enough that a load, and an index on `text`, spill to the store before they commit.
SPILLING = 6000
FIELDS = {"things": "group", "links": "group", "bulk": "text"}


@dataclass
class Table:
    documents: dict = field(default_factory=dict)
    indexed: bool = False
    last_key: int = 0

    def add(self, bodies):
        keys = [str(self.last_key + 1 + place) for place in range(len(bodies))]
        self.documents.update(zip(keys, bodies, strict=True))
        self.last_key += len(bodies)
        return keys


def steps(random, model):
    """Yields a kind of work and the call that does it, having changed `model` to what that call will leave."""
    while True:
        name = random.choice(list(FIELDS))
        table = model.get(name)
        if table is None:
            model[name] = Table()
            yield "create", partial(create, name)
        elif name == "bulk" and not table.documents:
            bodies = make_bodies(random, name, SPILLING)
            call = partial(insert, name, bodies, table.add(bodies))
            yield random.choice([("spilling load", call), ("spilling transaction", partial(transact, [call]))])
        elif not table.indexed and random.random() < (0.7 if name == "bulk" else 0.2):
            table.indexed = True
            yield "spilling index build" if name == "bulk" else "index build", partial(add_index, name)
        elif name == "bulk" and len(table.documents) == SPILLING and random.random() < 0.7:
            # To double a collection moves it to new spaces.
            bodies = make_bodies(random, name, SPILLING + 500)
            call = partial(insert, name, bodies, table.add(bodies))
            yield random.choice([("moving load", call), ("moving load in a transaction", partial(transact, [call]))])
        elif name == "bulk" or random.random() < 0.2:
            yield removal(random, model, name)
        elif {"things", "links"} <= model.keys() and random.random() < 0.6:
            yield "transaction", partial(transact, [*edit(random, model, "things"), *edit(random, model, "links")])
        else:
            bodies = make_bodies(random, name, random.choice([1, 300]))
            yield "insert" if len(bodies) == 1 else "bulk insert", partial(insert, name, bodies, table.add(bodies))


def removal(random, model, name):
    table = model[name]
    kind = random.choice(["drop", "truncate", "index drop"] if table.indexed else ["drop", "truncate"])
    if kind == "drop":
        del model[name]
        return kind, lambda db: db.delete_collection(name)
    if kind == "truncate":
        table.documents = {}
        return kind, lambda db: db.collection(name).truncate()
    table.indexed = False
    return kind, lambda db: db.collection(name).delete_index("by_field")


def edit(random, model, name):
    """Calls that insert, replace and remove. The newest document goes, so that its key could be given again."""
    table = model[name]
    bodies = make_bodies(random, name, 5)
    yield partial(insert, name, bodies, keys := table.add(bodies))
    del table.documents[keys[-1]]
    yield lambda db: db.collection(name).delete(keys[-1])
    key = random.choice(list(table.documents))
    table.documents[key] = body = make_bodies(random, name, 1)[0]
    yield lambda db: db.collection(name).replace({"_key": key, **body})


def make_bodies(random, name, count):
    if name == "bulk":
        text = f"{random.random():.<700}"
        return [{"text": f"{place % 5}{text}"} for place in range(count)]
    ends = ("_from", "_to") if name == "links" else ()
    return [
        {"group": random.randrange(5), **{end: f"things/{random.randrange(8)}" for end in ends}} for _ in range(count)
    ]


async def create(name, db):
    await db.create_collection(name, edge=name == "links")


async def add_index(name, db):
    await db.collection(name).add_index(fields=[FIELDS[name]], name="by_field")


async def insert(name, bodies, keys, db):
    collection = db.collection(name)
    results = [await collection.insert(*bodies)] if len(bodies) == 1 else await collection.insert_many(bodies)
    assert [result["_key"] for result in results] == keys, "a generated key was not the next unused one"


async def transact(calls, db):
    async with db.transaction() as transaction:
        for call in calls:
            await call(transaction)


def expected(model):
    return {name: (dict(table.documents), table.indexed) for name, table in model.items()}


async def stored(db):
    """The database in the form of `expected`, once its counts and indexes have agreed with its documents."""
    state = {}
    for name in [each["name"] for each in await db.collections()]:
        collection = db.collection(name)
        documents = dict(await rows(db, f"FOR d IN {name} RETURN [d._key, UNSET(d, '_key', '_id', '_rev')]"))
        assert await collection.count() == len(documents)
        indexed = any(index["name"] == "by_field" for index in await collection.indexes())
        if indexed:
            hint = "OPTIONS {indexHint: 'by_field', forceIndexHint: true}"
            keys = await rows(db, f"FOR d IN {name} {hint} FILTER d.{FIELDS[name]} >= 0 RETURN d._key")
            assert sorted(keys) == sorted(documents)
        if name == "links":
            await check_edges(db, documents)
        state[name] = documents, indexed
    return state


async def check_edges(db, edges):
    for end, vertex in itertools.product(["_from", "_to"], range(8)):
        keys = await rows(db, f"FOR e IN links FILTER e.{end} == @start RETURN e._key", start=f"things/{vertex}")
        assert sorted(keys) == sorted(key for key, edge in edges.items() if edge[end] == f"things/{vertex}")
