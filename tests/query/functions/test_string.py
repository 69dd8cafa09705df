"""The string functions: stated results, independent oracles, limits and a fuzzer."""

import json
import random
import re
import uuid
from functools import cache

import aqlite
from tests.support.helpers import raises, rows, rows_and_warnings

RESULTS = [
    ('[CHAR_LENGTH("a🥑"), CHAR_LENGTH(null), CHAR_LENGTH(false), CHAR_LENGTH([1, 2])]', [2, 0, 5, 5]),
    ('[CONCAT("a", null, 1.5, [1]), CONCAT(["a", [1], null]), CONCAT([])]', ["a1.5[1]", "a[1]", ""]),
    ('[CONCAT_SEPARATOR("-", [1, 2], null, ""), CONCAT_SEPARATOR("-", [1, null, [2]])]', ["[1,2]-", "1-[2]"]),
    ('[REPEAT("ab", 3, "-"), REPEAT("ab", 0, "-"), REPEAT("", 1e300), REPEAT("", 3, "-")]', ["ab-ab-ab", "", "", "--"]),
    ('[LOWER("ÄB1"), UPPER("straße")]', ["äb1", "STRASSE"]),
    ('[LEFT("🥑bc", 2), LEFT("abc", -1), RIGHT("abc", 2), RIGHT("abc", 0)]', ["🥑b", "", "bc", ""]),
    ('[SUBSTRING("abcd", -3, 2), SUBSTRING("abcd", -9, 2), SUBSTRING("abcd", 1, -1)]', ["bc", "ab", ""]),
    ('[SUBSTRING_BYTES("aéb€c", 1, 3), SUBSTRING_BYTES("aéb€c", -4)]', ["éb", "€c"]),
    ('[SUBSTRING_BYTES("aéb€c", 3, 1, 1), SUBSTRING_BYTES("aéb€c", 3, 1, 9, 0)]', ["éb€", "aéb"]),
    (
        '[TRIM(" a\\t"), TRIM(" a ", 1), TRIM(" a ", 2), TRIM("xyax", "yx"), TRIM(" a", "")]',
        ["a", "a ", " a", "a", " a"],
    ),
    ('[LTRIM("\\n a "), RTRIM("xax", "x"), TRIM("\\u00a0a")]', ["a ", "xa", "\xa0a"]),
    ('[CONTAINS("🥑ab", "b", true), CONTAINS("ab", "B"), CONTAINS("ab", "c", true)]', [2, False, -1]),
    ('[FIND_FIRST("abab", "ab", 1), FIND_FIRST("abab", "ab", 1, 2), FIND_FIRST("abab", "", 3)]', [2, -1, 3]),
    ('[FIND_LAST("abab", "ab"), FIND_LAST("abab", "ab", 0, 2), FIND_LAST("abab", "a", -1)]', [2, 0, -1]),
    ('[FIND_LAST("abab", ""), FIND_LAST("abab", "", 0, 1)]', [4, 2]),
    ('[STARTS_WITH("abc", ["x", "a"]), STARTS_WITH("abc", ["x", "a"], 2), STARTS_WITH("a", "")]', [True, False, True]),
    ('[SPLIT("a-b-", "-"), SPLIT("a-b-c", "-", 2), SPLIT("a-b", "-", 0)]', [["a", "b", ""], ["a", "b"], []]),
    ('[SPLIT("a🥑", ""), SPLIT("a b"), SPLIT("", "")]', [["a", "🥑"], ["a b"], []]),
    ('[SUBSTITUTE("aaa", "a", "b", 2), SUBSTITUTE("abc", "b"), SUBSTITUTE("abc", "", "x")]', ["bba", "ac", "abc"]),
    ('[SUBSTITUTE("abc", ["a", "b"], "x"), SUBSTITUTE("abc", ["a", "b"], ["b"])]', ["xxc", "bc"]),
    ('[SUBSTITUTE("abc", {c: 1, a: null}), SUBSTITUTE("abc", {c: "x", a: "y"}, 1)]', ["b1", "ybc"]),
    ('[CRC32("123456789"), CRC32(""), FNV64("a")]', ["E3069283", "0", "AF63DC4C8601EC8C"]),
    ('[MD5("abc"), SHA1("abc")]', ["900150983cd24fb0d6963f7d28e17f72", "a9993e364706816aba3e25717850c26c9cd0d89d"]),
    ('[LEFT(SHA256("abc"), 16), LEFT(SHA512("abc"), 16)]', ["ba7816bf8f01cfea", "ddaf35a193617aba"]),
    ('[TO_BASE64("fo"), TO_HEX("é"), TO_CHAR(0x1F951)]', ["Zm8=", "c3a9", "🥑"]),
    ('ENCODE_URI_COMPONENT("é /+!~*()")', "%C3%A9%20%2F%2B!~*()"),
    ("""[JSON_PARSE('{"a": [1.0, null]}'), JSON_STRINGIFY([null, "é"])]""", [{"a": [1, None]}, '[null,"é"]']),
    ('[IPV4_TO_NUMBER("1.0.0.255"), IPV4_FROM_NUMBER(4294967295)]', [2**24 + 255, "255.255.255.255"]),
    ('["0.0.0.0", "1.2.3.256", "01.2.3.4", "1.2.3.4\\n", 1][* RETURN IS_IPV4(CURRENT)]', [True] + [False] * 4),
    (
        '["Ashcraft", "Tymczak", "Pfister", " lee", "1"][* RETURN SOUNDEX(CURRENT)]',
        ["A261", "T522", "P236", "L000", ""],
    ),
    (
        '[NGRAM_SIMILARITY("abcd", "abcxy", 2), NGRAM_SIMILARITY("a", "a", 2), NGRAM_SIMILARITY("", "a", 1)]',
        [0.5, 1, 0],
    ),
    ('[NGRAM_POSITIONAL_SIMILARITY("abc", "abx", 2), NGRAM_POSITIONAL_SIMILARITY("a", "ab", 3)]', [0.75, 0.5]),
    (r'["a\nb" LIKE "a_b", "a%" LIKE "a\\%", "ab" LIKE "a.", LIKE("Äb", "ä%", true)]', [True, True, False, True]),
    ('[REGEX_MATCHES("xab ab", "(a)(c)?b"), REGEX_MATCHES("a", "b")]', [["ab", "a", ""], None]),
    ('[REGEX_SPLIT("a1b2", "([0-9])"), REGEX_SPLIT("aXbxc", "x", true, 2)]', [["a", "1", "b", "2", ""], ["a", "b"]]),
    ('[REGEX_SPLIT("ab", ""), REGEX_SPLIT("", "a*")]', [["a", "b"], [""]]),
    ('REGEX_REPLACE("ab", "(a)(?<x>b)(c)?", "${x}$1$3$0$10")', "baaba0"),
    (r'[REGEX_REPLACE("a", "a", "\\$1\\n\\u00e9\\ud83e\\udd51"), REGEX_REPLACE("ab", "", "-")]', ["$1né🥑", "-a-b-"]),
]

WARNINGS = {
    10: ['SUBSTRING_BYTES("é", 1)', 'SUBSTRING_BYTES("é", 0, 1)'],
    32: ['REPEAT("a", 1e12)', 'REPEAT("é", 9000000)'],
    1542: [
        *['REPEAT("a", -1)', 'SPLIT("a", "b", -1)', 'SPLIT("a", {})', 'SUBSTITUTE("a", {}, "b")'],
        *['STARTS_WITH(1, "1")', 'STARTS_WITH("a", [1])', 'NGRAM_SIMILARITY("a", "b", 0)'],
        *["TO_CHAR(-1)", "TO_CHAR(0xD800)", "TO_CHAR(0x110000)", 'IPV4_TO_NUMBER("1.2.3")'],
        *["IPV4_FROM_NUMBER(4294967296)", "IPV4_FROM_NUMBER(1.5)"],
        *['JSON_PARSE("NaN")', 'JSON_PARSE("1e999")', r"""JSON_PARSE('"\\ud800"')""", 'JSON_PARSE(REPEAT("[", 99999))'],
    ],
    1543: [
        *['REGEX_TEST("a", "(")', 'REGEX_MATCHES("a", "[a")', 'REGEX_SPLIT("a", "*")', '"a" =~ "a{e<=1}"'],
        *['"a" =~ "(?R)"', '"a" =~ "((a{999}){999}){999}"', '"a" =~ CONCAT(REPEAT("(", 30), "a", REPEAT(")+", 30))'],
        *['"a" =~ REPEAT("()", 40000)', '"a" =~ "(){99999}"', r'"a" =~ "(a{9999})\\Q\\E{9999}"'],
        *['REGEX_REPLACE("a", "a", "$1")', 'REGEX_REPLACE("a", "a", "$")', r'REGEX_REPLACE("a", "a", "\\ud800")'],
    ],
}

# A pattern, a text that it matches, and one that it does not.
ICU_SYNTAX = [
    (r"a.b", "a-b", "a\rb"),
    (r"(?s)a.b", "a\rb", "ab"),
    (r"a$", "a\r\n", "a\nb"),
    (r"(?m)^b$", "a\u2028b\rc", "ab"),
    (r"a\Z", "a\n", "a\n\n"),
    (r"a\z", "a", "a\n"),
    (r"\Qa.[\E+", "a.[[", "ab["),
    (r"\x{1F951}\ud83e\udd51\x41\0101\cI\e", "🥑🥑AA\t\x1b", "🥑"),
    (r"(?<n>.)\k<n>\1", "aaa", "aab"),
    (r"[\p{L}&&[^a-c]]", "é", "b1"),
    (r"[a-z--[aeiou]]", "b", "e"),
    (r"[a||b]", "|", "c"),
    (r"[]$.]", "]", "a"),
    (r"[[:digit:]x][:^alpha:]", "12", "1a"),
    (r"\h\v[\H]\R", " \rx\r\n", " \r \n"),
    (r"\N{DIGIT ONE}\y", "1y", "1"),
    ("(?x: a [ b] # [\n) c", "ab c", "abc"),
    (r"(?i)straße(?-i)x(?#note)", "STRASSEx", "STRASSEX"),
    (r"\bé\b", "a é", "aé"),
]

ARITIES = {
    (1,): "CHAR_LENGTH CRC32 ENCODE_URI_COMPONENT FNV64 IPV4_FROM_NUMBER IPV4_TO_NUMBER IS_IPV4 JSON_PARSE "
    "JSON_STRINGIFY LOWER MD5 RANDOM_TOKEN SHA1 SHA256 SHA512 SOUNDEX TO_BASE64 TO_CHAR TO_HEX UPPER",
    (1, 2): "CONCAT LTRIM RTRIM TRIM",
    (2,): "LEFT LEVENSHTEIN_DISTANCE RIGHT",
    (2, 3): "CONCAT_SEPARATOR CONTAINS LIKE REGEX_MATCHES REGEX_TEST REPEAT SPLIT STARTS_WITH SUBSTRING",
    (3,): "NGRAM_POSITIONAL_SIMILARITY NGRAM_SIMILARITY REGEX_REPLACE",
    (2, 3, 4): "FIND_FIRST FIND_LAST REGEX_SPLIT SUBSTITUTE",
    (2, 3, 5): "SUBSTRING_BYTES",
}
AWKWARD = [
    None,
    True,
    0,
    1,
    2,
    -1,
    0.5,
    0xDC00,
    2**64 - 1,
    -(2**63),
    1e308,
    -1e308,
    "",
    "a",
    "é🥑a",
    "\\",
    "$1",
    "(a)|",
]
AWKWARD += [[], [""], ["a", "", None], [[1]], {}, {"": 1, "a": []}]


def words(seed, count, letters="abc", longest=9):
    draw = random.Random(seed)
    return ["".join(draw.choices(letters, k=draw.randint(0, longest))) for _ in range(count)]


async def applied(db, call, cases):
    return await rows(db, f"FOR c IN @cases RETURN {call}", cases=cases)


async def test_results(db):
    for expression, expected in RESULTS:
        found, warnings = await rows_and_warnings(db, f"RETURN {expression}")
        assert (json.dumps(found), warnings) == (json.dumps([expected]), set()), expression


async def test_bad_arguments_give_null_and_a_warning(db):
    for code, expressions in WARNINGS.items():
        for expression in expressions:
            assert await rows_and_warnings(db, f"RETURN {expression}") == ([None], {code}), expression


async def test_patterns_have_icu_syntax(db):
    found = await applied(db, "[c[0], c[1] =~ c[0], c[2] =~ c[0]]", ICU_SYNTAX)
    assert found == [[pattern, True, False] for pattern, _, _ in ICU_SYNTAX]


async def test_random_strings_differ_from_row_to_row(db):
    tokens, ids = zip(*await rows(db, "FOR i IN 1..20 RETURN [RANDOM_TOKEN(16), UUID()]"), strict=True)
    assert len(set(tokens)) == len(set(ids)) == 20
    assert all(re.fullmatch("[A-Za-z0-9]{16}", token) for token in tokens)
    assert all(str(uuid.UUID(each)) == each for each in ids)
    with raises(1542, "0 to 65536"):
        await rows(db, "RETURN RANDOM_TOKEN(65537)")


async def test_distance_and_similarity_agree_with_their_recurrences(db):
    @cache
    def distance(a, b):
        if not a or not b:
            return len(a + b)
        costs = [distance(a[1:], b) + 1, distance(a, b[1:]) + 1, distance(a[1:], b[1:]) + (a[0] != b[0])]
        if min(len(a), len(b)) > 1 and a[:2] == b[1::-1]:
            costs.append(distance(a[2:], b[2:]) + 1)
        return min(costs)

    @cache
    def shared_bigrams(a, b):
        if min(len(a), len(b)) < 2:
            return 0
        return max(shared_bigrams(a[1:], b), shared_bigrams(a, b[1:]), shared_bigrams(a[1:], b[1:]) + (a[:2] == b[:2]))

    pairs = list(zip(words(1, 500), words(2, 500), strict=True))
    assert await applied(db, "LEVENSHTEIN_DISTANCE(c[0], c[1])", pairs) == [distance(*pair) for pair in pairs]
    pairs = [(a, b) for a, b in pairs if len(b) > 1]
    shares = await applied(db, "NGRAM_SIMILARITY(c[0], c[1], 2) * (CHAR_LENGTH(c[1]) - 1)", pairs)
    assert [round(share, 4) for share in shares] == [shared_bigrams(*pair) for pair in pairs]


async def test_several_searches_act_like_an_alternation(db):
    cases = [(text, ["a" + word for word in words(seed, 3, longest=2)]) for seed, text in enumerate(words(3, 200))]
    found = await applied(db, "[SPLIT(c[0], c[1]), SUBSTITUTE(c[0], c[1], c[1][* RETURN UPPER(CURRENT)], 2)]", cases)
    for (text, searches), results in zip(cases, found, strict=True):
        pattern = re.compile("|".join(searches))
        assert results == [pattern.split(text), pattern.sub(lambda match: match[0].upper(), text, 2)]


async def test_large_results_obey_the_memory_limit(db):
    for call in [
        "CONCAT((1..1000)[* RETURN @s])",
        "CONCAT_SEPARATOR(@s, 1..1000)",
        "JSON_STRINGIFY((1..1000)[* RETURN @s])",
        "REPEAT(@s, 100)",
        'SPLIT(@s, "")',
        'SPLIT(@s, "a")',
        'SUBSTITUTE(@s, "a", @s)',
        'SUBSTITUTE(@s, ["a", "b"], @s)',
        'REGEX_REPLACE(@s, "a", @s)',
        'REGEX_SPLIT(@s, "(?=(.*))")',
        'REGEX_MATCHES(@s, REPEAT("(?=(.*))", 100))',
        "NGRAM_SIMILARITY(@s, @s, 1000)",
    ]:
        with raises(32, "memory_limit"):
            query = f"RETURN {call} == null"
            await (await db.aql.execute(query, bind_vars={"s": "a" * 50_000}, memory_limit=2_000_000)).to_list()


async def test_endless_work_obeys_max_runtime(db):
    for call in [
        'LEVENSHTEIN_DISTANCE(@s, CONCAT("b", @s))',
        'NGRAM_SIMILARITY(@s, CONCAT("b", @s), 2)',
        'NGRAM_POSITIONAL_SIMILARITY(LEFT(@s, 9000), CONCAT("b", LEFT(@s, 9000)), 2)',
        'REGEX_TEST(CONCAT(LEFT(@s, 99), "b"), "^(a|aa)+$")',
        'REGEX_REPLACE(CONCAT(LEFT(@s, 99), "b"), "^(a|aa)+$", "")',
    ]:
        with raises(1500):
            await (await db.aql.execute(f"RETURN {call}", bind_vars={"s": "a" * 10**6}, max_runtime=0.05)).to_list()


async def test_any_arguments_give_json_or_an_error(db):
    draw = random.Random(5)
    calls = [(name, count) for counts, names in ARITIES.items() for name in names.split() for count in counts]
    for name, count in calls:
        call = f"{name}({', '.join(f'c[{index}]' for index in range(count))})"
        try:
            results = await applied(db, call, [draw.choices(AWKWARD, k=count) for _ in range(200)])
        except aqlite.Error as error:
            assert (name, error.error_code) == ("RANDOM_TOKEN", 1542)
        else:
            assert json.loads(json.dumps(results, ensure_ascii=False, allow_nan=False).encode()) == results


async def test_any_pattern_matches_or_warns(db):
    tokens = [*"ab1ß.^$|()[]{}*+?-&:#, \\", "(?", "(?i)", "(?x)", "(?<=", "[^", "{2}", r"\Q", r"\E", r"\p{L}", r"\W"]
    query = 'FOR p IN @patterns RETURN REGEX_REPLACE("ab1 ß", p, p)'
    results, warnings = await rows_and_warnings(db, query, patterns=words(7, 2000, tokens, longest=7))
    assert warnings == {1543}
    assert {type(result) for result in results} == {str, type(None)}
