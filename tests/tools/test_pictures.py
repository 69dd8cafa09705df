"""`aqlite query --format html` and `--format dot`, judged by Chromium and Graphviz where they are installed."""

import html
import itertools
import json
import os
import re
import shutil
import subprocess
from xml.etree import ElementTree

import pytest

from tests.tools.test_cli import answer, run

TRIP = "'places/Aberdeen' TO 'places/London' connections"
QUICKEST = f"OUTBOUND SHORTEST_PATH {TRIP} OPTIONS {{weightAttribute: 'travelTime'}}"
BEST = f"FOR p IN OUTBOUND K_SHORTEST_PATHS {TRIP} OPTIONS {{weightAttribute: 'travelTime'}}"
STOPS = ["Aberdeen", "Leuchars", "Edinburgh", "York", "London"]
# What is stored, and what is shown.
HOSTILE = {
    "</script><script>x()": "</script><script>x()",
    "<!--<script>": "<!--<script>",
    '"];x[label="': '"];x[label="',
    "<img src=x onerror=x()>": "<img src=x onerror=x()>",
    "&lt; $data \\N \\": "&lt; $data \\N \\",
    "\x00\x1b\n\u202e é": "\\u0000\\u001b\\n\\u202e é",
}
CHROMIUM_FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
    *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
]
VISIT = """
function visit(frame) {
  const page = frame.contentDocument, seen = {};
  const all = (selector) => [...page.querySelectorAll(selector)];
  const texts = (selector) => all(selector).map((element) => element.textContent);
  const press = (key, target) => target.dispatchEvent(new KeyboardEvent("keydown", {key, bubbles: true}));
  const lit = () => [texts(".vertex.lit text").sort(), texts(".weight.lit").sort(), all(".edge.lit").length];
  const stroke = () => frame.contentWindow.getComputedStyle(first).stroke;
  const [first] = all(".edge"), plain = stroke(), width = () => first.getBoundingClientRect().width;
  seen.labels = texts(".vertex title");
  seen.routes = texts("#paths button > span");
  seen.elements = all("script, img").length;
  all("#paths button")[0].click();
  seen.clicked = lit();
  seen.recoloured = stroke() !== plain;
  press("ArrowDown", all("#paths button")[0]);
  seen.next = lit();
  all(".vertex")[1].dispatchEvent(new MouseEvent("click"));
  seen.document = JSON.parse(texts("#document")[0]);
  seen.stored = all(".vertex").map((vertex) => (press("Enter", vertex), JSON.parse(texts("#document")[0]).label));
  press("Escape", page.body);
  seen.cleared = lit();
  const before = width();
  press("+", all("#picture")[0]);
  seen.zoomed = width() > before;
  const script = page.createElement("script");
  script.textContent = "window.ran = true";
  page.body.append(script);
  seen.ran = "ran" in frame.contentWindow;
  document.querySelector("output").textContent = JSON.stringify(seen);
}
"""


def program(*names):
    found = next(filter(None, map(shutil.which, names)), None)
    if found is None:
        (pytest.fail if os.environ.get("AQLITE_REQUIRE_VIEWERS") else pytest.skip)(f"{names[0]} is not on PATH")
    return found


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pictures") / "trains.db"
    run("example", folder, "kShortestPathsGraph")
    return folder


def drawing(path, query, *arguments):
    page, _ = run("query", path, query, "--format=html", *arguments)
    return json.loads(re.search(r'type="application/json">(.*?)</script>', page)[1])


def routes(drawn):
    return [[drawn["vertices"][index]["label"] for index in path["vertices"]] for path in drawn["paths"]]


def arrows(drawn):
    return [(*(drawn["vertices"][end]["label"] for end in edge["ends"]), edge["weight"]) for edge in drawn["edges"]]


@pytest.mark.parametrize(
    ("query", "total"),
    [
        (f"{BEST} LIMIT 1 RETURN p", "8.3"),
        (f"{BEST} LIMIT 1 RETURN MERGE(p.vertices[0], {{found: [{{p}}]}})", "8.3"),
        (f"{BEST} LIMIT 1 RETURN p.edges", "8.3"),
        (f"{BEST} LIMIT 1 RETURN {{stops: p.vertices, zone: 'Europe/London'}}", ""),
        (f"{BEST} LIMIT 1 RETURN p.vertices[*]._id", ""),
        (f"FOR p IN OUTBOUND ALL_SHORTEST_PATHS {TRIP} RETURN p", "8.3"),
        (f"FOR p IN 1..4 OUTBOUND K_PATHS {TRIP} RETURN p", "8.3"),
        ("FOR v, e, p IN 4 OUTBOUND 'places/Aberdeen' connections FILTER v._key == 'London' RETURN p", "8.3"),
        (f"FOR v IN {QUICKEST} RETURN v", ""),
        (f"FOR v, e IN {QUICKEST} RETURN e", "8.3"),
        (f"FOR v, e IN {QUICKEST} RETURN {{v, e}}", "8.3"),
        (f"RETURN (FOR v, e IN {QUICKEST} RETURN [v, e])", "8.3"),
    ],
)
def test_a_path_is_found_in_every_shape(path, query, total):
    drawn = drawing(path, query)
    assert (routes(drawn), len(drawn["vertices"]), drawn["paths"][0]["weight"]) == ([STOPS], 5, total)
    assert [arrow[:2] for arrow in arrows(drawn)] == list(itertools.pairwise(STOPS))
    assert {edge["directed"] for edge in drawn["edges"]} == {bool(total)}


@pytest.mark.parametrize("row", ["v", "{v, e}"])
def test_rows_of_several_searches_are_several_paths(path, row):
    search = "FOR v, e IN OUTBOUND SHORTEST_PATH a TO 'places/Edinburgh' connections"
    drawn = drawing(path, f"FOR a IN ['places/Aberdeen', 'places/York'] {search} RETURN {row}")
    assert routes(drawn) == [STOPS[:3], ["York", "Edinburgh"]]


def test_unrelated_vertices_are_not_joined(path):
    drawn = drawing(path, "FOR v IN places RETURN v")
    assert (len(drawn["vertices"]), drawn["edges"], drawn["paths"]) == (18, [], [])


def test_arrows_follow_the_edges_and_not_the_walk(path):
    drawn = drawing(path, "FOR v, e, p IN INBOUND 'places/StAndrews' connections RETURN p")
    assert (routes(drawn), arrows(drawn)) == ([["StAndrews", "Leuchars"]], [("Leuchars", "StAndrews", "0.2")])


def test_parallel_edges_loops_and_missing_vertices_stay_distinct(tmp_path):
    run("example", tmp_path / "db", "kShortestPathsGraph")
    ends = "['No', 'No', 'Nor', 'StAndrews', 'StAndrews']"
    insert = "INSERT {_from: 'places/StAndrews', _to: CONCAT('places/', end)} IN connections"
    answer(tmp_path / "db", f"FOR end IN {ends} {insert}")
    drawn = drawing(tmp_path / "db", "FOR v, e, p IN OUTBOUND 'places/StAndrews' connections RETURN p")
    targets = sorted(target for _, target, _ in arrows(drawn))
    assert targets == ["Leuchars", "StAndrews", "StAndrews", "places/No", "places/No", "places/Nor"]
    assert len({edge["outline"] for edge in drawn["edges"]}) == 6
    assert sum(vertex["document"] is None for vertex in drawn["vertices"]) == 2


def test_the_weight_is_the_attribute_that_adds_up(path):
    edges = "[{weight: 9, cost: {fare: 2}}, {weight: 9}, {weight: 9, cost: {fare: 0.5}}]"
    drawn = drawing(path, f"RETURN {{vertices: [1, 2, 3, 4], edges: {edges}, weight: 5.5}}")
    assert (drawn["weightAttribute"], [edge["weight"] for edge in drawn["edges"]]) == ("cost.fare", ["2", "3", "0.5"])


def test_without_totals_the_weight_is_the_one_that_the_search_used(path):
    search = f"OUTBOUND SHORTEST_PATH {TRIP} OPTIONS {{weightAttribute: 'travelTime', defaultWeight: 7}}"
    edge = "e && MERGE(v._key == 'York' ? UNSET(e, 'travelTime') : e, {weight: 1})"
    drawn = drawing(path, f"FOR v, e IN {search} RETURN [v, {edge}]")
    assert [edge["weight"] for edge in drawn["edges"]] == ["1.5", "1.5", "7", "1.8"]


def test_the_label_is_chosen_and_found_in_any_case(path):
    query = "RETURN {vertices: [{Label: 'a', at: {City: 'x'}}, {NAME: 'b'}, {Name: 'no', name: 'c'}], edges: []}"
    assert routes(drawing(path, query)) == [["a", "b", "c"]]
    assert routes(drawing(path, query, "--label=at.city")) == [["x", "b", "c"]]
    assert '[label="x"]' in run("query", path, query, "--format=dot", "--label=at.City")[0]
    assert "in 'town'. They have: Label, NAME" in run("query", path, query, "--format=dot", "--label=town")[1]
    assert "--format html" in run("query", path, query, "--label=name", status=2)[1]


def test_with_nothing_to_draw_it_says_what_to_return(path):
    output, errors = run("query", path, "FOR v IN places RETURN v.label", "--format=dot", status=1)
    assert output == ""
    assert "nothing to draw" in errors
    assert "RETURN p" in errors
    assert "no HTML form" in run("query", path, "RETURN 1", "--explain", "--format=html", status=2)[1]


@pytest.mark.parametrize(
    ("query", "notes"),
    [
        (
            "FOR i IN 1..1000000000000 RETURN {vertices: [FLOOR(i / 7), i], edges: []}",
            ["Left out: 1,501 paths, 1,501 vertices, 1,501 edges", "only its first 2,000 rows"],
        ),
        ("RETURN {vertices: 1..600, edges: []}", ["first 500 of the path's 600 vertices"]),
    ],
)
def test_a_large_result_is_cut_off_and_no_vertex_covers_another(path, query, notes):
    drawn = drawing(path, query)
    assert all(note in said for note, said in zip(notes, drawn["leftOut"], strict=True))
    boxes = [vertex["box"] for vertex in drawn["vertices"]]
    assert len(boxes) == 500
    for (x, y, width, height), (other_x, other_y, other_width, _) in itertools.combinations(boxes, 2):
        assert abs(y - other_y) > height or x + width < other_x or other_x + other_width < x
    across, down = (max(box[axis] for box in boxes) for axis in (0, 1))
    assert 0.5 < across / down < 3
    assert notes[0] in run("query", path, query, "--format=dot")[0]


def test_writes_beyond_the_picture_are_stored(tmp_path):
    run("example", tmp_path / "db", "kShortestPathsGraph")
    run("query", tmp_path / "db", "FOR i IN 1..4500 INSERT {} IN places RETURN NEW._id", "--format=dot")
    assert answer(tmp_path / "db", "RETURN LENGTH(places)") == [4518]


def test_the_layout_untangles_what_need_not_cross(path):
    drawn = drawing(path, "FOR pair IN ['ax', 'by', 'cz', 'az'] RETURN {vertices: SPLIT(pair, ''), edges: []}")
    heights = [[drawn["vertices"][end]["box"][1] for end in edge["ends"]] for edge in drawn["edges"]]
    assert len(heights) == 4
    assert all((a - c) * (b - d) >= 0 for (a, b), (c, d) in itertools.combinations(heights, 2))


def hostile_picture(path, output_format):
    """The two quickest routes, and a path of hostile labels."""
    odd = "{vertices: @labels[* RETURN {label: CURRENT}], edges: []}"
    query = f"RETURN [({BEST} LIMIT 2 RETURN p), {odd}] // </script><img src=x>"
    return run("query", path, query, f"--bind=labels={json.dumps(list(HOSTILE))}", f"--format={output_format}")[0]


def test_graphviz_shows_labels_as_text(path):
    source = hostile_picture(path, "dot").encode()
    done = subprocess.run([program("dot"), "-Tsvg"], input=source, capture_output=True, check=True)
    groups = ElementTree.fromstring(done.stdout).findall(".//{*}g")
    labels = [group.findtext("{*}text") for group in groups if group.get("class") == "node"]
    assert sorted(labels) == sorted([*STOPS, "Glasgow", "Carlisle", "Birmingham", *HOSTILE.values()])
    assert "3.5" in [group.findtext("{*}text") for group in groups if group.get("class") == "edge"]


def test_the_page_in_a_browser(path, tmp_path):
    browser = program("chromium", "chromium-browser", "google-chrome")
    page = hostile_picture(path, "html")
    assert page == hostile_picture(path, "html")
    harness = tmp_path / "harness.html"
    frame = f'<iframe width=1200 height=700 onload="visit(this)" srcdoc="{html.escape(page)}"></iframe>'
    harness.write_text(f"<meta charset=utf-8><output></output><script>{VISIT}</script>{frame}", encoding="utf-8")
    command = [browser, *CHROMIUM_FLAGS, f"--user-data-dir={tmp_path / 'profile'}", "--dump-dom", harness.as_uri()]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120)
    report = re.search("<output>(.+?)</output>", done.stdout)
    assert report, done.stderr
    seen = json.loads(html.unescape(report[1]))

    by_glasgow = [*STOPS[:3], "Glasgow", "Carlisle", "Birmingham", "London"]
    assert seen["routes"] == [" → ".join(route) for route in (STOPS, by_glasgow, HOSTILE.values())]
    assert seen["clicked"] == [sorted(STOPS), ["1.5", "1.5", "1.8", "3.5"], 4]
    assert seen["next"] == [sorted(by_glasgow), ["1", "1", "1.5", "1.5", "1.5", "2"], 6]
    assert seen["cleared"] == [[], [], 0]
    assert [seen["document"]] == answer(path, "RETURN DOCUMENT('places/Leuchars')")
    assert (seen["labels"][8:], seen["stored"][8:]) == (list(HOSTILE.values()), list(HOSTILE))
    assert (seen["recoloured"], seen["zoomed"], seen["elements"], seen["ran"]) == (True, True, 2, False)
