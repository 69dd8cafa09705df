"""A database as plain dictionaries, and random writes that go to it and to a real one alike."""

from functools import cached_property

from tests.paths.oracle import Graph
from tests.support.helpers import rows

VERTICES = ("people", "places")
EDGES = ("knows", "visits")
# No edge leads here. It is long enough that a scan of it takes more than one batch.
LONG = "events"
SIZES = {"people": 12, "places": 8, "knows": 26, "visits": 16, LONG: 1100}

# All sums of these numbers are exact in binary. None is negative, since any may be a weight.
USUAL = {
    "age": range(8),
    "city": ("bern", "cork", "oslo", "riga"),
    "w": (0, 0.25, 1, 1, 1.5, 2, 3, 7),
    "kind": ("air", "rail", "road"),
}
UNUSUAL = (None, True, False, 2.5, 2**40, "", "3", [1], {"a": 1})


def attributes_of(collection):
    """The collection's attribute that mostly holds numbers, and the one that mostly holds strings."""
    return ("w", "kind") if collection in EDGES else ("age", "city")


def rank(value):
    """A key that sorts the values above as AQL does. They have only one array and one object."""
    kind = {type(None): 0, bool: 1, int: 2, float: 2, str: 3, list: 4, dict: 5}[type(value)]
    return kind, value if 1 <= kind <= 3 else 0


def read(document, path):
    for name in path.split("."):
        document = document.get(name) if isinstance(document, dict) else None
    return document


class State:
    """One state of the database: the documents of each collection by key. It never changes."""

    def __init__(self, collections):
        self.collections = collections

    def documents(self, name):
        return list(self.collections[name].values())

    def changed(self, name, documents):
        """The state with these documents by key, where None removes one."""
        merged = self.collections[name] | documents
        return State(self.collections | {name: {key: each for key, each in merged.items() if each is not None}})

    def emptied(self, name):
        return State(self.collections | {name: {}})

    @cached_property
    def graph(self):
        return Graph(*({d["_id"]: d for name in names for d in self.documents(name)} for names in (VERTICES, EDGES)))


class Writer:
    """Each write takes a database or transaction and its state, and gives the next state."""

    def __init__(self, rng):
        self.rng = rng
        self.log = []
        self._keys_given = 0

    async def populate(self, db):
        state = State({name: {} for name in SIZES})
        for name in SIZES:
            await db.create_collection(name, edge=name in EDGES)
            state = await self._fill(db, state, name)
        return state

    async def write(self, db, state):
        shares = {
            self._update: 12,
            self._update_by_query: 2,
            self._insert: 4,
            self._replace: 2,
            self._delete: 3,
            self._truncate: 1,
            self._recreate: 1,
            self._swap_names: 1,
        }
        (write,) = self.rng.choices(list(shares), shares.values())
        (name,) = self.rng.choices(list(SIZES), [4, 2, 4, 2, 1])
        if len(state.collections[name]) < 3:
            write = self._fill
        self.log.append(f"{write.__name__[1:]} {name} in a {type(db).__name__}")
        return await write(db, state, name)

    def vertex_id(self):
        """Now and then of a vertex that does not exist."""
        (name,) = self.rng.choices(VERTICES, [2, 1])
        return f"{name}/v{self.rng.randrange(SIZES[name] + 1)}"

    def _value(self, attribute, unusual):
        return self.rng.choice(UNUSUAL if self.rng.random() < unusual else USUAL[attribute])

    def _body(self, name, unusual=0.1):
        body = {each: self._value(each, unusual) for each in attributes_of(name) if self.rng.random() >= unusual}
        body["info"] = {"level": self._value("age", unusual)}
        return body | ({"_from": self.vertex_id(), "_to": self.vertex_id()} if name in EDGES else {})

    def _key(self):
        self._keys_given += 1
        return self.rng.choice([{}, {}, {"_key": f"e{self._keys_given}"}, {"_key": f"00{self._keys_given}"}])

    async def _store(self, db, state, name, documents):
        results = await db.collection(name).insert_many(documents)
        return state.changed(name, {new["_key"]: old | new for old, new in zip(documents, results, strict=True)})

    async def _fill(self, db, state, name):
        # Every attribute starts with one type, so that a later write is the first to break that.
        keys = [{"_key": f"v{number}"} if name in VERTICES else self._key() for number in range(SIZES[name])]
        new = [self._body(name, 0) | key for key in keys if key.get("_key") not in state.collections[name]]
        return await self._store(db, state, name, new)

    async def _insert(self, db, state, name):
        keys = [self._key() for _ in range(self.rng.randint(1, 3))]
        if name in VERTICES:
            absent = [f"v{number}" for number in range(SIZES[name] + 1) if f"v{number}" not in state.collections[name]]
            keys = [{"_key": self.rng.choice(absent)}] if absent else keys[:1]
        return await self._store(db, state, name, [self._body(name) | key for key in keys])

    async def _update(self, db, state, name):
        """Set or remove one attribute."""
        old = self.rng.choice(state.documents(name))
        attribute = self.rng.choice([*attributes_of(name) * 3, "info", *("_from", "_to") * (name in EDGES)])
        value = self._value(attribute, 0.25) if attribute in USUAL else self._body(name)[attribute]
        removes = attribute in USUAL and self.rng.random() < 0.1
        patch = {"_key": old["_key"], attribute: None if removes else value}
        new = old | patch | await db.collection(name).update(patch, keep_null=not removes, merge_objects=False)
        if removes:
            del new[attribute]
        return state.changed(name, {old["_key"]: new})

    async def _update_by_query(self, db, state, name):
        number, text = attributes_of(name)
        value, wanted = self._value(number, 0), self._value(text, 0)
        query = f"FOR d IN {name} FILTER d.{text} == @wanted UPDATE d WITH {{{number}: @value}} IN {name}"
        revisions = dict(await rows(db, f"{query} RETURN [NEW._key, NEW._rev]", wanted=wanted, value=value))
        old = {key: each for key, each in state.collections[name].items() if each.get(text) == wanted}
        assert revisions.keys() == old.keys()
        return state.changed(name, {key: each | {number: value, "_rev": revisions[key]} for key, each in old.items()})

    async def _replace(self, db, state, name):
        new = self._body(name, 0.3) | {"_key": self.rng.choice(list(state.collections[name]))}
        return state.changed(name, {new["_key"]: new | await db.collection(name).replace(new)})

    async def _delete(self, db, state, name):
        keys = self.rng.sample(list(state.collections[name]), self.rng.randint(1, 2))
        await db.collection(name).delete_many(keys)
        return state.changed(name, dict.fromkeys(keys))

    async def _truncate(self, db, state, name):
        await db.collection(name).truncate()
        return await self._perhaps_fill(db, state.emptied(name), name)

    async def _recreate(self, db, state, name):
        await db.delete_collection(name)
        await db.create_collection(name, edge=name in EDGES)
        return await self._perhaps_fill(db, state.emptied(name), name)

    async def _perhaps_fill(self, db, state, name):
        return await self._fill(db, state, name) if self.rng.random() < 0.7 else state

    async def _swap_names(self, db, state, name):
        """The same queries then read other documents. The ends of edges keep the old names."""
        one, other = EDGES if name in EDGES else VERTICES
        for old, new in ((one, "spare"), (other, one), ("spare", other)):
            await db.collection(old).rename(new)
        swapped = {
            new: {key: each | {"_id": f"{new}/{key}"} for key, each in state.collections[old].items()}
            for old, new in ((one, other), (other, one))
        }
        return State(state.collections | swapped)
