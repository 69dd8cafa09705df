"""Random queries on the example graphs: drawn from a grammar, damaged, or mere tokens."""

import re

from tests.reliability import awkward

# Each <symbol> stands for one of its alternatives. The first is the one that ends soonest.
_GRAMMAR = {
    "query": "<body> ¦ <loop> <body> ¦ <loop> <statement> <body> ¦ WITH places <loop> <body>",
    "body": "RETURN <e> ¦ RETURN <variable> ¦ RETURN DISTINCT <e> ¦ <write> ¦ <write> RETURN [NEW, <e>]"
    " ¦ <statement> <body> ¦ <statement> <body> ¦ <loop> <body> ¦ FILTER <test> <body>",
    "statement": "LET <new> = <e> ¦ LET <pattern> = <e> ¦ FILTER <test> ¦ FILTER <test> AND <test> ¦ FILTER <e>"
    " ¦ SORT <field> ¦ SORT <e> DESC, <field> <bind> ¦ LIMIT <small> ¦ LIMIT <small>, <small> ¦ <collect> ¦ <window>",
    "pattern": "[<new>, , <new>] ¦ {<name>: <new>} ¦ [<pattern>] ¦ {a: <pattern>} ¦ {} ¦ []",
    "collect": "COLLECT WITH COUNT INTO <new> ¦ COLLECT <new> = <e> <options> ¦ COLLECT <new> = <field> INTO <new>"
    " ¦ COLLECT AGGREGATE <aggregate> ¦ COLLECT <new> = <e> AGGREGATE <aggregate> INTO <new> = <e>"
    " ¦ COLLECT <new> = <e> INTO <new> KEEP <variable>",
    "window": "WINDOW {preceding: <small>, following: <small>} AGGREGATE <aggregate> ¦ WINDOW {<name>: <e>} AGGREGATE"
    " <aggregate> ¦ WINDOW <e> WITH {preceding: <small>} AGGREGATE <aggregate>",
    "aggregate": "<new> = <aggregator>(<e>) ¦ <new> = <aggregator>(<bind>)",
    "aggregator": "SUM ¦ MIN ¦ MAX ¦ AVG ¦ COUNT ¦ UNIQUE ¦ SORTED_UNIQUE ¦ COUNT_DISTINCT ¦ STDDEV ¦ VARIANCE_SAMPLE"
    " ¦ BIT_AND ¦ BIT_XOR ¦ PUSH",
    "loop": "FOR <new> IN <collection> <options> ¦ FOR <new> IN <collection> ¦ FOR <new> IN [<e>, <bind>, <bind>]"
    " ¦ FOR <pattern> IN <e> ¦ FOR <new> IN <small>..<small>"
    " ¦ FOR <new>, <new>, <new> IN <depth> <direction> <vertex> <over> <prune> <options>"
    " ¦ FOR <new>, <new> IN <direction> SHORTEST_PATH <vertex> TO <vertex> <over> <options>"
    " ¦ FOR <new> IN <depth> <direction> K_PATHS <vertex> TO <vertex> <over> <options>"
    " ¦ FOR <new> IN <direction> <search> <vertex> TO <vertex> <over> <options>",
    "search": "K_SHORTEST_PATHS ¦ ALL_SHORTEST_PATHS",
    "depth": "1..3 ¦ ¦ 0..2 ¦ <small> ¦ <small>..<small>",
    "direction": "OUTBOUND ¦ INBOUND ¦ ANY",
    "vertex": "'places/York' ¦ 'places/London' ¦ 'places/Leuchars' ¦ 'circles/A' ¦ <variable> ¦ <bind>",
    "over": "connections ¦ connections ¦ GRAPH 'kShortestPathsGraph' ¦ edges, INBOUND connections ¦ GRAPH <bind>",
    "prune": " ¦ ¦ PRUNE <test> ¦ PRUNE <new> = <e>",
    "collection": "places ¦ places ¦ connections ¦ connections ¦ circles ¦ @<bind>",
    "write": "INSERT <document> <into> ¦ REMOVE <document> <into> ¦ UPDATE <variable> WITH <document> <into>"
    " ¦ REPLACE <document> <into> ¦ UPSERT <object> INSERT <document> UPDATE {a: OLD} <into>"
    " ¦ UPSERT FILTER CURRENT.<name> == <e> INSERT <document> REPLACE <document> <into>",
    "into": "IN <collection> <options>",
    "document": "<object> ¦ <variable> ¦ <bind> ¦ {_from: <vertex>, _to: <vertex>, travelTime: <e>}",
    "options": " ¦ ¦ OPTIONS {<option>: <setting>} ¦ OPTIONS {<option>: <setting>, <option>: <setting>}"
    " ¦ OPTIONS {order: 'weighted', weightAttribute: 'travelTime', defaultWeight: <small>}"
    " ¦ OPTIONS {order: 'bfs', uniqueVertices: 'global'} ¦ OPTIONS <object>",
    "option": "order ¦ bfs ¦ uniqueVertices ¦ uniqueEdges ¦ weightAttribute ¦ defaultWeight ¦ edgeCollections"
    " ¦ vertexCollections ¦ indexHint ¦ forceIndexHint ¦ disableIndex ¦ method ¦ ignoreErrors ¦ overwriteMode"
    " ¦ overwrite ¦ keepNull ¦ mergeObjects ¦ ignoreRevs ¦ versionAttribute ¦ readOwnWrites ¦ waitForSync ¦ useCache",
    "setting": "<bind> ¦ <bind> ¦ true ¦ false ¦ 'path' ¦ 'none' ¦ 'update' ¦ 'travelTime' ¦ ['places'] ¦ <e>",
    "test": "<field> <comparator> <atom> ¦ <e> <comparator> <field> ¦ <field> == <e> OR <field> == <e>"
    " ¦ <variable>.<part>[*].<name> <quantifier> <comparator> <e> ¦ <variable>.<part>[<small>].<name> == <e>"
    " ¦ LENGTH(<variable>.<part>) <comparator> <small> ¦ <variable>.weight < <small>"
    " ¦ <variable>.<part>[? <quantifier> FILTER CURRENT.<name> <comparator> <e>]",
    "e": "<atom> ¦ <atom> ¦ <variable> ¦ <field> ¦ <test> ¦ (<e> <operator> <e>) ¦ NOT <e> ¦ -<e> ¦ (<e> ? <e> : <e>)"
    " ¦ [<e>, <e>] ¦ <object> ¦ <call> ¦ (<body>) ¦ (<e>)[<e>] ¦ <variable>.<bind> ¦ DOCUMENT(<vertex>)"
    " ¦ (<e>)[* FILTER <e> LIMIT <small> RETURN [CURRENT, <e>]] ¦ (<e>)[**] ¦ (<e>)[? <small>]",
    "atom": "<bind> ¦ <bind> ¦ <small> ¦ null ¦ true ¦ 'York' ¦ 1.5 ¦ [] ¦ 'places/York'",
    "small": "1 ¦ 0 ¦ 2 ¦ 3 ¦ -1 ¦ <bind> ¦ <bind>",
    "object": "{} ¦ {<name>: <e>} ¦ {<name>: <bind>, [<e>]: <e>} ¦ {<variable>} ¦ {<bind>: 1}",
    "field": "<variable>.<name>",
    "name": "_key ¦ _id ¦ _from ¦ _to ¦ _rev ¦ label ¦ travelTime ¦ tags ¦ a",
    "part": "edges ¦ vertices",
    "comparator": "== ¦ == ¦ != ¦ < ¦ <= ¦ > ¦ >= ¦ IN ¦ NOT IN",
    "quantifier": "ALL ¦ ANY ¦ NONE ¦ AT LEAST (<small>)",
    "operator": "<comparator> ¦ + ¦ - ¦ * ¦ / ¦ % ¦ AND ¦ OR ¦ ?: ¦ .. ¦ LIKE ¦ =~",
}
_CHOICES = {symbol: [each.strip() for each in text.split("¦")] for symbol, text in _GRAMMAR.items()}
_TOKEN = re.compile(r"'[^']*'|@*\w+|\.\.|[=!<>]=|\S")
_TOKENS = sorted(set(_TOKEN.findall(re.sub(r"<\w+>|¦", " ", " ".join(_GRAMMAR.values())))))
_TOKENS += [
    "'",
    '"',
    "`",
    "``",
    "\u00b4",
    "/*",
    "*/",
    "//",
    "\n",
    "\\",
    "'\\u12'",
    "'\\ud800'",
    "\ud800",
    "\0",
    "é",
    "::",
    "$",
]
_TOKENS += [
    "@",
    "@@",
    "@b0",
    "@@b0",
    "0x",
    "0b2",
    "1e999",
    "1e",
    "007",
    "9" * 5000,
    "`a b`",
    "'٣'",
    "&&",
    "!",
    "v0",
    "ASC",
]
_CALLS = [re.sub(r"@\d", "<e>", call) for call in awkward.calls()]


def grammatical(random):
    variables = []

    def expand(symbol, depth):
        match symbol:
            case "new":
                variables.append(f"v{len(variables)}")
                return variables[-1]
            case "variable":
                return random.choice(variables[-3:] or ["places"])
            case "bind":
                return f"@b{random.randrange(6)}"
        choices = _CALLS if symbol == "call" else _CHOICES[symbol]
        chosen = choices[0] if depth > 4 and random.random() < 0.7 else random.choice(choices)
        # What a statement declares comes first in its text, and is known only after it.
        declared_first = symbol in ("statement", "loop", "collect", "aggregate")
        parts = re.split(r"<(\w+)>", chosen)
        for at in sorted(range(1, len(parts), 2), key=lambda at: declared_first and _declares(parts[at])):
            parts[at] = expand(parts[at], depth + 1)
        return "".join(parts)

    return expand("query", 0)


def _declares(symbol):
    return {"new": 1, "pattern": 1, "prune": 2}.get(symbol, 0)


def damaged(random, query):
    tokens = _TOKEN.findall(query)
    for _ in range(random.randint(1, 2)):
        at = random.randrange(len(tokens) + 1)
        tokens[at : at + random.randrange(3)] = random.choices(
            random.choice([_TOKENS, tokens or [""]]), k=random.randrange(3)
        )
    return " ".join(tokens)


def soup(random):
    return random.choice(["", "RETURN ", "FOR v0 IN "]) + random.choice([" ", ""]).join(
        random.choices(_TOKENS, k=random.randrange(8))
    )


def binds(random, names):
    """Values for the bind parameters `names`. Most collection names exist."""
    return {
        name: "places" if name.startswith("@") and random.random() < 0.7 else awkward.value(random) for name in names
    }
