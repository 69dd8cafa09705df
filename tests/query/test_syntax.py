"""What the parser accepts, how it groups operators, and what it says about the rest."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import anyio
import pytest
from hypothesis import given
from hypothesis import strategies as st

import aqlite


async def run(db, query, **bind_vars):
    cursor = await db.aql.execute(query, bind_vars=bind_vars)
    return await cursor.to_list()


async def refusal(db, query):
    with pytest.raises(aqlite.Error) as caught:
        await run(db, query)
    return caught.value


LITERALS = [
    ("[0, 42, -7, +1, 1.25, .5, -.5, 1e3, 2E-2, 1.0]", [0, 42, -7, 1, 1.25, 0.5, -0.5, 1000, 0.02, 1]),
    ("[0xff, 0XFF, 0b101, 0xffffffff]", [255, 255, 5, 2**32 - 1]),
    ("[9223372036854775807, 9223372036854775808]", [2**63 - 1, 2.0**63]),
    ("[TRUE, fAlSe, Null]", [True, False, None]),
    (r"""['don\'t', "a \"b\"", '"', "\\", "\/\b\f\n\r\t", "\%"]""", ["don't", 'a "b"', '"', "\\", "/\b\f\n\r\t", "%"]),
    (r"['\u00e9', '\uD83E\udd51', '\\u0041', '日本']", ["é", "🥑", r"\u0041", "日本"]),
    ("'two\nlines // /* of text'", "two\nlines // /* of text"),
    ("[[], {}, [1, 2,], {a: 1,}]", [[], {}, [1, 2], {"a": 1}]),
    (
        "{a: 1, 'b c': 2, `for`: 3, \u00b4in\u00b4: 4, $d: 5, _: 6}",
        {"a": 1, "b c": 2, "for": 3, "in": 4, "$d": 5, "_": 6},
    ),
    ("{[1 < 2 ? 'x' : 'y']: 1}", {"x": 1}),
    ("/* a */ 1 /* b /* \n ** */ + // c\n 2 // d", 3),
]
OPERATORS = [
    ("1 + 2 * 3 - 8 / 4 % 3", 5),
    ("10 - 3 - 2", 5),
    ("10 - (3 - 2)", 9),
    ("2 -1", 1),
    ("- -2 * -3", -6),
    ("-true", -1),
    ("1 + 1..2 * 2", [2, 3, 4]),
    ("2 IN 1..3", True),
    ("1 < 2 IN [true]", True),
    ("true == 1 IN [1]", True),
    ("true == 1 not /* c */ in [2]", True),
    ("3 > 2 > 1", False),
    ("1 == 1 == true", True),
    ("NOT 1 == 2", False),
    ("!0 && 2 || 3", 2),
    ("1 or 0 and 0", 1),
    ("0 || 1 ? 2 : 3", 2),
    ("1 ? 2 : 0 ? 3 : 4", 2),
    ("1 ? 0 ? 2 : 3 : 4", 3),
    ("[0 ?: 5, 4 ? : 5]", [5, 4]),
    ("['ab' LIKE 'a%', 'ab' NOT LIKE 'a%', 'ab' =~ '^a', 'ab' !~ '^a']", [True, False, True, False]),
    ("[LIKE('ab', 'a%'), NOT LIKE('ab', 'a%'), 'ab' NOT LIKE ('x')]", [True, False, True]),
    ("[[1, 2] ALL > 0, [1, 2] any == 3, [1, 2] NONE IN [3], [1, 2] ANY NOT IN [1]]", [True, False, True, True]),
    ("[1, 2, 3] at /* c */ least (1 + 1) >= 2", True),
    ("[1, 2] ALL < 1 + 2 AND 7", 7),
    ("[1, 2] ALL IN [1, 2] == true", True),
]
ACCESS = [
    ("{a: {b: [5, 6]}}.a['b'][-1]", 6),
    ("-{a: 1}.a", -1),
    ("[5, 6]['1']", 6),
    ("[{a: [1, 2]}, {a: [3]}][*].a[0]", [1, 3]),
    ("([{a: [1, 2]}, {a: [3]}][*].a)[0]", [1, 2]),
    ("[{a: [{b: 1}, {b: 2}]}, {a: []}][*].a[*].b", [[1, 2], []]),
    ("[[1, [2]], [3]][**]", [1, [2], 3]),
    ("[[1, [2]], [3]][***]", [1, 2, 3]),
    ("(1..9)[* FILTER CURRENT % 2 == 1 LIMIT 1, 2 RETURN {n: CURRENT}].n", [3, 5]),
    ("[[][?], [1][?], [1, 2][? 2], [1, 2][? 3..4]]", [False, True, True, False]),
    ("[1, 2][? ALL FILTER CURRENT > 1]", False),
    ("[1, 2][? ANY FILTER CURRENT > 1]", True),
    ("[1, 2][? NONE FILTER CURRENT > 2]", True),
    ("[1, 2][? AT LEAST (2) FILTER CURRENT > 1]", False),
    ("length(FOR x IN 1..3 RETURN x)", 3),
    ("(RETURN DISTINCT 1)[0]", 1),
]


@pytest.mark.parametrize(("expression", "value"), LITERALS + OPERATORS + ACCESS)
async def test_expression(db, expression, value):
    # As text, so that true differs from 1, and 1 from 1.0.
    assert json.dumps(await run(db, f"RETURN {expression}")) == json.dumps([value])


@given(text=st.text(), escaped=st.booleans())
async def test_a_json_string_means_the_same_in_a_query(db, text, escaped):
    assert await run(db, f"RETURN {json.dumps(text, ensure_ascii=escaped)}") == [text]


async def test_statements_in_any_case(db):
    query = "for x In [3, 1, 2, 2, 4] Let y = -x filter x < 4 sort y asc, x Desc limit 1, 3 return distinct {x}"
    assert await run(db, query) == [{"x": 2}, {"x": 1}]


async def test_bind_parameters_as_attribute_names_and_directions(db):
    query = "FOR d IN [{a: 1}, {a: 2}] SORT d.@filter @1 RETURN {@filter: d.a}"
    assert await run(db, query, **{"filter": "a", "1": "DESC"}) == [{"a": 2}, {"a": 1}]


@pytest.mark.parametrize(
    "word", ["to", "prune", "OPTIONS", "at", "least", "count", "keep", "search", "format", "inner"]
)
async def test_an_unreserved_word_is_a_name(db, word):
    assert await run(db, f"LET {word} = {{{word}: 1}} RETURN [{word}.{word}, {{{word}}}]") == [[1, {word: {word: 1}}]]
    await (await db.create_collection("towns")).insert_many([{"_key": "a"}, {"_key": "b"}])
    await (await db.create_collection(word, edge=True)).insert({"_from": "towns/a", "_to": "towns/b"})
    query = f"FOR v IN 1 ANY 'towns/a' {word} PRUNE false OPTIONS {{}} RETURN v._key"
    assert await run(db, query) == ["b"]


@pytest.mark.parametrize(
    "loop",
    [
        "v IN OUTBOUND to GRAPH kShortestPathsGraph",
        "v, e, p IN 1..1 ANY to OUTBOUND connections PRUNE prune = false",
        "v IN 2 - 1 OUTBOUND to `connections`, 'connections' OPTIONS {order: 'bfs'}",
        "v, e IN OUTBOUND SHORTEST_PATH to TO 'places/Aberdeen' GRAPH 'kShortestPathsGraph' FILTER e",
    ],
)
async def test_graph_loops(trains, loop):
    assert await run(trains, f"WITH places LET to = 'places/Inverness' FOR {loop} RETURN v._key") == ["Aberdeen"]


# The error is where the ^ is, which is not part of the query.
SYNTAX_ERRORS = [
    ("RETURN^", "end of the query, expected an expression"),
    ("FOR x IN [1]^", "expected an operator, a statement"),
    ("^RETRUN 1", "did you mean 'RETURN'?"),
    ("RETURN 1 ^RETURN 2", "or the end of the query"),
    ("RETURN [1,\n\t2 ^3]", "expected an operator, ',' or ']'"),
    ("RETURN 1\r\n+ ^*", "expected an expression"),
    ("FOR x IN [] FILTER x ^= 1 RETURN x", "write =="),
    ("RETURN {^return: 1}", "backticks"),
    ("RETURN {}.^Sort", "backticks"),
    ("LET ^collect = 1 RETURN 1", "COLLECT is a keyword"),
    ("LET ^_1 = 1 RETURN 1", "cannot name a variable"),
    ("RETURN 1^;", "semicolon"),
    ("RETURN ^\x1b", "U+001B"),
    ("RETURN ^'abc", "unterminated string"),
    ('RETURN ^"abc\\"', "unterminated string"),
    ("RETURN ^`abc", "unterminated quoted name"),
    ("RETURN 1 ^/* abc", "unterminated comment"),
    (r"RETURN 'a^\ud800b'", "lone surrogate"),
    (r"RETURN '^\udc00\ud800'", "lone surrogate"),
    (r"RETURN 'C:^\users'", "four hexadecimal digits"),
    ("RETURN 0^1.5", "unexpected '1.5'"),
    ("RETURN 1^.", "unexpected '.'"),
    ("RETURN 2 *^* 3", "expected an expression"),
    ("RETURN [^,]", "expected an expression, '...' or ']'"),
    ("RETURN [1] ALL ^1", "expected a comparison operator"),
    ("RETURN [][* LIMIT 1 ^FILTER true]", "unexpected 'FILTER'"),
    ("RETURN ^DISTINCT 1", "needs a FOR"),
    ("FOR a, ^b IN [] RETURN 1", "one variable"),
    ("FOR v, e, p, ^q IN ANY 'a/b' c RETURN 1", "at most three"),
    ("FOR v, e, ^p IN ANY SHORTEST_PATH 'a/b' TO 'a/c' c RETURN 1", "at most two"),
    ("FOR p, ^q IN ANY K_PATHS 'a/b' TO 'a/c' c RETURN 1", "one variable"),
    ("FOR p IN 1..2 ANY ^K_SHORTEST_PATHS 'a/b' TO 'a/c' c RETURN 1", "takes no depth"),
    ("FOR p IN ANY ALL_SHORTEST_PATHS 'a/b' TO 'a/c' c ^PRUNE true RETURN 1", "PRUNE belongs to traversals"),
    ("FOR v IN ANY 'a/b' ^RETURN 1", "an edge collection or GRAPH"),
    ("FOR v IN ANY SHORTEST_PATH 'a/b' ^'a/c' c RETURN 1", "or TO"),
]


@pytest.mark.parametrize(("marked", "words"), SYNTAX_ERRORS)
async def test_syntax_error(db, marked, words):
    lines = marked.partition("^")[0].split("\n")
    line, column = len(lines), len(lines[-1]) + 1
    error = await refusal(db, marked.replace("^", ""))
    assert isinstance(error, aqlite.QuerySyntaxError)
    assert (error.error_code, error.line, error.column) == (1501, line, column)
    headline, _, caret = str(error).split("\n")
    assert f"line {line}, column {column}" in headline
    assert words in headline
    assert caret == " " * (column + 1) + "^"


async def test_a_long_line_is_cut_around_the_caret(db):
    error = await refusal(db, f"RETURN [{'1, ' * 500}#{', 2' * 500}]")
    _, source, caret = str(error).split("\n")
    assert len(source) < 120
    assert source[caret.index("^")] == "#"


async def test_a_namespaced_function_is_looked_up(db):
    error = await refusal(db, "RETURN shop::tax::rate(1)")
    assert "user-defined" in str(error)
    assert "SHOP::TAX::RATE" in str(error)


@pytest.mark.parametrize("query", ["", " \n", "// nothing", "/* nothing */"])
async def test_an_empty_query(db, query):
    assert (await refusal(db, query)).error_code == 1502


@pytest.mark.parametrize("number", ["1e309", "-1e999", "0x100000000", "0b1" + "0" * 32, "9" * 5000], ids=len)
async def test_a_number_out_of_range(db, number):
    assert (await refusal(db, f"RETURN {number}")).error_code == 1504


async def test_a_query_that_is_too_long(db):
    error = await refusal(db, f"RETURN '{'é' * 8 * 2**20}'")
    assert error.error_code == 32
    assert "16 MiB" in str(error)


NESTINGS = [
    ("(", ")"),
    ("[", "]"),
    ("{a: ", "}"),
    ("(RETURN ", ")"),
    ("LENGTH(", ")"),
    ("NOT ", ""),
    ("x ? x : ", ""),
    ("", ".a"),
    ("", "[*]"),
    ("", " == x"),
]


@pytest.mark.parametrize(("before", "after"), NESTINGS)
async def test_the_limit_on_nesting(db, before, after):
    def nested(levels):
        return f"LET x = 1 RETURN {before * levels}x{after * levels}"

    assert len(await run(db, nested(150))) == 1
    assert (await refusal(db, nested(151))).error_code == 1524
    # The stray character shows that the parser gives up before the end.
    assert (await refusal(db, nested(10_000) + " #")).error_code == 1524


@pytest.mark.parametrize("anyio_backend", ["asyncio"])
async def test_length_is_not_nesting(db):
    assert await run(db, "FOR x IN [1999, 2000] RETURN " + " OR ".join(f"x == {n}" for n in range(2000))) == [
        True,
        False,
    ]
    assert await run(db, "RETURN " + " + ".join(["1"] * 2000)) == [2000]
    assert await run(db, f"RETURN {list(range(20_000))}") == [list(range(20_000))]


def test_threads_parse_at_once():
    async def work(thread):
        async with aqlite.connect(sync=False) as db:
            return [await run(db, f"RETURN [{thread}, {n} NOT IN [{n}]]") for n in range(30)]

    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda thread: anyio.run(work, thread), range(4)))
    assert results == [[[[thread, False]]] * 30 for thread in range(4)]


def test_parsing_uses_the_saved_tables_and_does_not_load_lark():
    program = "import sys, aqlite.query.parser as p; p.parse('RETURN 1'); assert 'lark' not in sys.modules"
    subprocess.run([sys.executable, "-c", program], check=True)


async def test_destructuring(db):
    for query, expected in [
        ("LET [, b, , d, e] = 1..4 RETURN [b, d, e]", [[2, 4, None]]),
        ("LET [a] = {'0': 1} LET {b} = [1] RETURN [a, b]", [[None, None]]),
        ("LET {a: {b, 'c d': c}, a, e: [[f], {g}]} = {a: {b: 1, 'c d': 2}, e: [[3]]} RETURN [a.b, b, c, f, g]",
         [[1, 1, 2, 3, None]]),
        ("FOR [a, {b}] IN [[1, {b: 2}], 3] COLLECT c = a INTO g RETURN g[0]",
         [{"a": None, "b": None}, {"a": 1, "b": 2}]),
    ]:  # fmt: skip
        assert await run(db, query) == expected, query
    assert (await refusal(db, "LET [a, {a}] = [] RETURN a")).error_code == 1511
    assert "destructured" in str(await refusal(db, "FOR {a} IN ANY 'a/b' c RETURN a"))


async def test_one_let_may_declare_several_variables(db):
    assert await run(db, "LET a = 1, [b] = [a + 1], c = b + 1 RETURN [a, b, c]") == [[1, 2, 3]]
