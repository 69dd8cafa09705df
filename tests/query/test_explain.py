"""The text of a plan's steps. The plans themselves are in golden/."""

from tests.support.helpers import rows

# Each is spelled as a plan spells it, so a missing or needless parenthesis shows.
EXPRESSIONS = r"""
(a + 2) * 3 - (a - 5) % -a
a - (a - 1) - -1
(a ? 1 : 2) ? (a ?: 3) + 1 : a ? 4 : 5
NOT (a == 1) AND (a OR list) OR NOT a == 1
a == (a < 2) IN [true]
(1..a + 1)[0]
list[*].x[0]
(list[*].x)[0]
list[** FILTER CURRENT.x > a LIMIT 1, 2 RETURN [CURRENT]]
list[? 1..2 FILTER CURRENT.x]
list[? AT LEAST (a) FILTER CURRENT.x]
list[? ANY]
list[*].x NONE NOT IN [a]
list AT LEAST (a - 1) >= (a == 1)
{a: a, "b c": null, "filter": 1.5, [a]: true}.`b c`
list[a].`sort`.`\``
CONCAT(a, "\"quoted\"\n\u202e", "é")
""".strip().splitlines()


async def returned_text(db, expression):
    query = f"FOR a IN [2] FOR list IN [[{{x: [3]}}]] RETURN {expression}"
    plan = await db.aql.explain(query, optimizer_rules=["-all"])
    return plan["nodes"][-1]["text"].removeprefix("RETURN ")


async def test_expressions_keep_their_meaning(db):
    respelled = {"list[*].x[0]": "list[* RETURN CURRENT.x[0]]", "a == (a < 2) IN [true]": "a == a < 2 IN [true]"}
    for expression in EXPRESSIONS:
        assert await returned_text(db, expression) == respelled.get(expression, expression)


async def test_the_deepest_query_can_be_explained(db):
    nested = "[" * 149 + "a" + "]" * 149
    assert await returned_text(db, nested) == nested
    query = "RETURN (" * 140 + "RETURN 1" + ")" * 140
    assert await rows(db, query)
    plan = await db.aql.explain(query)
    assert [node["depth"] for node in plan["nodes"]] == list(range(140, -1, -1))
