"""What the samples of format 1 hold. Like them, it never changes."""

# Longer than an index entry's values may be, so entries that begin with it differ only in their digests.
LONG = "x" * 700
# A revision that the clock will not reach for centuries, so only the stored counter can lead past it.
LAST_REVISION = "A----------"

VALUES = {
    "null": None,
    "booleans": [False, True],
    "integers": [0, -1, 127, 128, -33, 65536, 2**32, 2**53 + 1, -(2**63), 2**64 - 1],
    "doubles": [0.1, -2.5, 1e-300, 1.5e300],
    "strings": ["", 'a "quote", a \\ and a\nline', "\0", "Köln 東京 🚂"],
    "nested": {"z": [[], {}], "a": {"": [{"b": None}]}},
}
# In AQL's order. An index holds them as sort keys.
RANKS = [None, False, True, -(10**9), -0.5, 0, 7, 2**40, "", "a", "Ä", "b", "東", [], [1], [1, 2], {}, {"a": 1}]


def _revised(documents):
    return [{"_rev": f"r{number}"} | document for number, document in enumerate(documents)]


def _edge(key, source, target, **attributes):
    return {"_key": key, "_from": f"towns/{source}", "_to": f"towns/{target}"} | attributes


DOCUMENTS = {
    "towns": _revised(
        [
            {
                "_key": "ayr",
                "code": "AYR",
                "at": {"land": "S", "zone": 1},
                "tags": ["sea", "golf"],
                "motto": LONG + "a",
            },
            {"_key": "bath", "code": "BTH", "at": {"land": "E", "zone": 2}, "tags": ["spa"], "motto": LONG + "b"},
            {"_key": "crewe", "code": "CRE", "at": {"land": "E", "zone": 1}, "tags": [], "motto": "short"},
            {"_key": "deal", "code": "DEA", "at": {"land": "E", "zone": 2}, "tags": ["sea"]},
            {"_key": "a_-:.@()+,=;$!*'%", "code": None},
        ]
    ),
    # The first four numeric attributes are carried in the edge index, and `noise` is not.
    "roads": _revised(
        [
            _edge("1", "ayr", "bath", km=1),
            _edge("2", "bath", "deal", km=1.5, toll=9, hours=1, bends=9, noise=1),
            _edge("coast", "ayr", "crewe", km=4, toll=1, hours=7, bends=2, noise=30),
            _edge("007", "crewe", "deal", km=4, toll=1, hours="unknown", bends=1, noise=30),
            _edge(str(2**47), "deal", "deal", km=0),
            _edge("dangling", "deal", "atlantis", km=1),
            # More than a page holds, in both directions.
            *[_edge(str(number), "crewe", "bath", km=number, toll=50, bends=50) for number in range(100, 240)],
        ]
    ),
    # Its keys were generated, after 40.
    "ranked": _revised([{"_key": str(41 + place), "rank": rank} for place, rank in enumerate(reversed(RANKS))]),
    "emptied": [],
    "renamed": [{"_key": "values", "_rev": LAST_REVISION} | VALUES],
}
EDGE_COLLECTIONS = {"roads"}
LAST_KEYS = {"towns": 0, "roads": 2**47, "ranked": 40 + len(RANKS), "emptied": 3, "renamed": 10**30}

INDEXES = {
    "towns": [
        {"name": "by_code", "fields": ["code"], "unique": True, "sparse": False},
        {"name": "by_place", "fields": ["at.land", "at.zone"], "unique": False, "sparse": False},
        {"name": "by_tag", "fields": ["tags[*]"], "unique": False, "sparse": False},
        {"name": "by_motto", "fields": ["motto"], "unique": True, "sparse": True},
    ],
    "roads": [{"name": "by_noise", "fields": ["noise"], "unique": False, "sparse": True}],
    "ranked": [{"name": "by_rank", "fields": ["rank"], "unique": False, "sparse": False}],
    "emptied": [{"name": "by_n", "fields": ["n"], "unique": True, "sparse": False}],
    "renamed": [],
}

GRAPHS = [
    {"name": "islands", "edge_definitions": [], "orphan_collections": ["emptied"]},
    {
        "name": "map",
        "edge_definitions": [
            {"edge_collection": "roads", "from_vertex_collections": ["towns"], "to_vertex_collections": ["towns"]}
        ],
        "orphan_collections": ["ranked", "renamed"],
    },
]
