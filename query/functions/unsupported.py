"""ArangoDB's functions that aqlite leaves out, so that calling one is not mistaken for a typing error."""

_NAMES = {
    "Views or search": ("BM25 BOOST EXISTS LEVENSHTEIN_MATCH NGRAM_MATCH OFFSET_INFO PHRASE TFIDF"),
    "analyzers": "ANALYZER TOKENS",
    "MinHash signatures": "MINHASH MINHASH_COUNT MINHASH_ERROR MINHASH_MATCH",
    "geo functions other than DISTANCE()": (
        "GEO_AREA GEO_CONTAINS GEO_DISTANCE GEO_EQUALS GEO_INTERSECTS GEO_IN_RANGE GEO_LINESTRING GEO_MULTILINESTRING "
        "GEO_MULTIPOINT GEO_MULTIPOLYGON GEO_POINT GEO_POLYGON IS_IN_POLYGON NEAR WITHIN WITHIN_RECTANGLE"
    ),
    "full-text indexes": "FULLTEXT",
    "vector indexes": "APPROX_NEAR_COSINE APPROX_NEAR_INNER_PRODUCT APPROX_NEAR_L2",
    "JavaScript engine": "V8",
    "clusters": "SHARD_ID",
}
_FEATURES = {name: feature for feature, names in _NAMES.items() for name in names.split()}


def missing_feature(name: str) -> str | None:
    """What aqlite would need to have the function with this name, if ArangoDB has it."""
    return "user-defined functions" if "::" in name else _FEATURES.get(name.upper())
