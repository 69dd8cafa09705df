"""Maps, layers, parallel edges and notebooks. Chromium judges what is placed in the browser."""

import html
import itertools
import json
import math
import random
import re
import subprocess
from html.parser import HTMLParser

import pytest

import aqlite
from tests.tools.test_pictures import BEST, CHROMIUM_FLAGS, HOSTILE, STOPS, program, routes

pytestmark = pytest.mark.anyio

MEASURE = """
function visit(frame) {
  const page = frame.contentDocument, all = (selector) => [...page.querySelectorAll(selector)];
  const shown = (selector) => all(selector)
    .map((element) => [element.textContent, element.getBoundingClientRect()])
    .filter(([, box]) => box.width)
    .map(([text, box]) => [text, box.left, box.top, box.right, box.bottom]);
  const look = () => ({names: shown(".vertex text"), dots: shown("circle").length, weights: shown(".weight text")});
  const seen = {far: look(), coasts: shown("#land path").length > 0};
  all("#paths button")[0].click();
  seen.lit = look();
  for (let step = 0; step < 4; step++) all("#zoom-in")[0].click();
  seen.near = look();
  seen.elements = all("script, img").length;
  frame.previousElementSibling.textContent = JSON.stringify(seen);
}
"""


def page_of(picture):
    """The page, as a notebook would read it from the one element that it is given."""
    tags = []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.feed(picture._repr_html_())
    [(tag, attributes)] = tags
    assert (tag, attributes["sandbox"]) == ("iframe", "allow-scripts")
    return attributes["srcdoc"]


def data_of(picture):
    return json.loads(re.search(r'type="application/json">(.*?)</script>', page_of(picture))[1])


async def picture_of(db, rows):
    return await (await db.aql.execute("FOR row IN @rows RETURN row", bind_vars={"rows": rows})).picture()


async def drawn_path(db, vertices):
    return data_of(await picture_of(db, [{"vertices": vertices, "edges": []}]))


def spots(drawn):
    return [complex(*vertex["box"][:2]) for vertex in drawn["vertices"]]


def lines(edge):
    parts = edge["outline"].split("M")[1:]
    return [[complex(*map(float, point.split(","))) for point in part.split("L")] for part in parts]


def flights(airlines):
    ends = [{"_id": "v/a", "name": "Tokyo", "lat": 36, "lon": 140}, {"_id": "v/b", "lat": 37, "lon": -122}]
    edges = [
        {"_id": f"e/{key}", "_from": "v/a", "_to": "v/b", "km": 8000, "stops": 0, "seats": key, "airline": airline}
        for key, airline in enumerate(airlines)
    ]
    return [{"vertices": ends, "edges": [edge], "weight": 8000} for edge in edges]


async def test_every_spelling_gives_north_up_and_true_proportions(db):
    spellings = [
        lambda east, north: {"lat": north, "lon": east},
        lambda east, north: {"Latitude": north, "LONGITUDE": east, "x": north, "y": east},
        lambda east, north: {"stop_lat": str(north), "stop_lon": str(east)},
        lambda east, north: {"latitude_deg": north, "longitude_deg": east},
        lambda east, north: {"location": {"lat": north, "lng": east}},
        lambda east, north: {"geometry": {"type": "Point", "coordinates": [east, north, 12]}},
        lambda east, north: {"wkt": f"POINT ({east} {north})"},
        lambda east, north: {"x": east, "y": north},
    ]
    for spell in spellings:
        # At 60 degrees north, a degree of longitude is half as long as one of latitude.
        corner, east, north = spots(await drawn_path(db, [spell(10, 59.9), spell(10.4, 59.9), spell(10, 60.1)]))
        assert (east - corner, north - corner) == pytest.approx((1000, -1000j), abs=0.01)
    for spell in (lambda x, y: {"X": x, "Y": y}, lambda x, y: {"pos": [x, y]}):
        drawn = await drawn_path(db, [spell(0, 0), spell(40, 0), spell(0, 20)])
        assert (spots(drawn), drawn["map"]["land"]) == ([500j, 1000 + 500j, 0], None)


async def test_without_enough_sound_coordinates_there_is_no_map(db):
    for odd in ({"lat": 91, "lon": 0}, {"lat": "nan", "lon": "inf"}, {"x": True, "y": False}, {"x": 1e308, "y": 0}):
        assert (await drawn_path(db, [{"lat": 1, "lon": 2}, {"x": 1, "y": 2}, odd]))["map"] is None
    assert (await drawn_path(db, [{"x": 1, "y": 1}, {"x": 2, "y": 2}, "a", "b", "c"]))["map"] is None
    assert (await drawn_path(db, [{"x": 1, "y": 1, "name": name} for name in "ab"]))["map"] is None


async def test_vertices_without_coordinates_go_by_their_neighbours(db):
    drawn = await drawn_path(db, [{"x": 0, "y": 0}, {"name": "between"}, {"x": 9, "y": 0}, {"name": "beyond"}])
    start, between, end, beyond = spots(drawn)
    assert between == (start + end) / 2
    assert 10 < abs(beyond - end) < 50
    assert [vertex["guessed"] for vertex in drawn["vertices"]] == [False, True, False, True]


async def test_a_flight_takes_the_great_circle_over_the_date_line(db):
    drawn = await drawn_path(db, [{"lat": 45, "lon": 135}, {"lat": 45, "lon": -135}])
    (west, east), [line] = spots(drawn), lines(drawn["edges"][0])
    assert (line[0], line[-1]) == (west, east)
    assert all(one.real < other.real for one, other in itertools.pairwise(line))
    summit = math.degrees(math.atan(math.sqrt(2)))
    degree = -10 * drawn["map"]["land"]["transform"][3]
    assert (west.imag - min(point.imag for point in line)) / degree == pytest.approx(summit - 45, abs=0.01)


async def test_no_edge_streaks_across_the_map(db):
    chance, cuts = random.Random(1), 0
    for count in [2, 3, 5, 12] * 5:
        stops = [{"lat": chance.uniform(-90, 90), "lon": chance.uniform(-180, 180)} for _ in range(count)]
        drawn = await drawn_path(db, stops)
        at, half = spots(drawn), 180 * drawn["map"]["land"]["degree"]
        for edge in drawn["edges"]:
            parts = lines(edge)
            assert [parts[0][0], parts[-1][-1]] == [at[end] for end in edge["ends"]]
            assert all(abs(part[0].real - part[-1].real) <= half for part in parts)
            cuts += len(parts) - 1
    assert cuts


async def test_parallel_edges_show_what_differs(db, tmp_path):
    picture = await picture_of(db, flights(["JL", "NH", "UA"]))
    drawn = data_of(picture)
    assert (drawn["captionAttributes"], [path["by"] for path in drawn["paths"]]) == (
        "airline",
        [["JL"], ["NH"], ["UA"]],
    )
    assert len({edge["outline"] for edge in drawn["edges"]}) == 3
    picture.save(tmp_path / "flights.dot")
    assert '[label="NH · 8000"]' in (tmp_path / "flights.dot").read_text(encoding="utf-8")

    twins = flights(["JL", "JL"])
    twins[1]["edges"][0]["seats"] = 0
    drawn = data_of(await picture_of(db, twins))
    assert (drawn["captionAttributes"], [path["by"] for path in drawn["paths"]]) == ("_key", [["0"], ["1"]])


async def test_neighbours_are_one_layer(db):
    def edges(pairs):
        return [{"_from": f"v/{one}", "_to": f"v/{other}"} for one, other in pairs]

    def centres(drawn):
        return [complex(x + width / 2, y) for x, y, width, _ in (vertex["box"] for vertex in drawn["vertices"])]

    chained = [*((0, other) for other in range(1, 6)), *itertools.pairwise(range(1, 6)), (6, 0)]
    paths = [{"vertices": walk, "edges": []} for last in range(1, 7) for walk in ([0, last], [0, last, last % 6 + 1])]
    for rows in (edges(chained), paths):
        hub, *others = centres(data_of(await picture_of(db, rows)))
        assert all(other.real == pytest.approx(others[0].real, abs=1) and other.real > hub.real for other in others)

    hub, *others = centres(data_of(await picture_of(db, edges((0, other) for other in range(1, 71)))))
    assert max(abs(other - hub) for other in others) < 1.3 * min(abs(other - hub) for other in others)
    assert all(abs(a.imag - b.imag) > 28 or abs(a.real - b.real) > 200 for a, b in itertools.combinations(others, 2))


async def test_a_cursor_draws_and_saves(trains, tmp_path):
    query = f"{BEST} LIMIT 1 RETURN p.edges // </iframe>"
    picture = await (await trains.aql.execute(query)).picture()
    drawn = data_of(picture)
    assert (routes(drawn), drawn["weightAttribute"], drawn["query"]) == ([STOPS], "travelTime", query)
    assert repr(picture) == "<Picture of 1 path, 5 vertices, 4 edges>"
    picture.save(tmp_path / "route.html")
    assert (tmp_path / "route.html").read_text(encoding="utf-8") == page_of(picture)
    by_id = await (await trains.aql.execute(query)).picture("_id")
    assert routes(data_of(by_id)) == [[f"places/{stop}" for stop in STOPS]]
    with pytest.raises(aqlite.InputError, match=r"saved as \.html"):
        picture.save(tmp_path / "route.png")
    with pytest.raises(aqlite.InputError, match="nothing to draw"):
        await (await trains.aql.execute("RETURN 1")).picture()
    with pytest.raises(aqlite.InputError, match="label"):
        await (await trains.aql.execute(query)).picture(1)


async def test_a_transactions_cursor_draws_what_the_transaction_sees(trains):
    async with trains.transaction() as transaction:
        cursor = await transaction.aql.execute("INSERT {name: 'Hull'} IN places RETURN NEW._id")
        assert [vertex["label"] for vertex in data_of(await cursor.picture())["vertices"]] == ["Hull"]


@pytest.mark.parametrize("anyio_backend", ["asyncio"])
async def test_maps_in_a_browser(db, tmp_path):
    road = [{"name": f"stop {step}", "x": step, "y": 90 * math.sin(step / 100)} for step in range(1500)]
    names = list(HOSTILE)[:4]
    pictures = [await picture_of(db, rows) for rows in ([{"vertices": road, "edges": []}], flights(names))]
    assert repr(pictures[0]) == "<Picture of 1 path, 1,500 vertices, 1,499 edges>"
    route, air = measured(map(page_of, pictures), tmp_path)

    assert {"stop 0", "stop 1499"} < {name for name, *_ in route["far"]["names"]}
    assert all(2 < len(route[view]["names"]) <= route[view]["dots"] < 12 for view in ("far", "lit", "near"))
    assert sorted(text for text, *_ in air["far"]["weights"]) == sorted(names)
    assert [text for text, *_ in air["lit"]["weights"]] == [f"{names[0]} · 8000"]
    assert (route["coasts"], air["coasts"], air["elements"]) == (False, True, 2)
    for view in (seen[name] for seen in (route, air) for name in ("far", "lit", "near")):
        for (_, *a), (_, *b) in itertools.combinations(view["names"] + view["weights"], 2):
            assert a[2] <= b[0] or b[2] <= a[0] or a[3] <= b[1] or b[3] <= a[1]


def measured(pages, folder):
    browser = program("chromium", "chromium-browser", "google-chrome")
    frame = '<output></output><iframe width=1200 height=700 onload="visit(this)" srcdoc="{}"></iframe>'
    frames = "".join(frame.format(html.escape(page)) for page in pages)
    harness = folder / "harness.html"
    harness.write_text(f"<meta charset=utf-8><script>{MEASURE}</script>{frames}", encoding="utf-8")
    command = [browser, *CHROMIUM_FLAGS, f"--user-data-dir={folder / 'profile'}", "--dump-dom", harness.as_uri()]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120)
    return [json.loads(html.unescape(report)) for report in re.findall("<output>(.*?)</output>", done.stdout)]
