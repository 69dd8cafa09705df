"""`aqlite path`, `aqlite info` and `aqlite.key`."""

import csv
import io
import json
import subprocess
import sys

import pytest
from click.testing import CliRunner

import aqlite
from aqlite.tools.cli import main

NAMES = ["New York", "Zürich", "New%20York", "a/b", "007", 'x" RETURN 1 //', "東京", "é" * 200, "@start", "\x1b[2J."]


def run(*arguments, status=0, stdin=""):
    runner = CliRunner(env={"COLUMNS": "120"}, catch_exceptions=False)
    done = runner.invoke(main, list(map(str, arguments)), input=stdin, color=True)
    assert done.exit_code == status, done.output
    return done.stdout, done.stderr


def load(db, collection, rows, *options):
    file = db.with_name("rows.jsonl")
    file.write_text("\n".join(map(json.dumps, rows)))
    run("import", db, file, "--collection", collection, *options)


def keys(db, *arguments):
    paths = json.loads(run("path", db, *arguments, "--format=json")[0])
    return [[vertex["_key"] for vertex in path["vertices"]] for path in paths]


def error(db, *arguments):
    printed, message = run("path", db, *arguments, status=1)
    assert not printed
    return message


@pytest.fixture(scope="module")
def flights(tmp_path_factory):
    db = tmp_path_factory.mktemp("path") / "db"
    airports = [("1", "Zürich", "ZRH"), ("2", "London", "LHR"), ("3", "London", "YXU"), ("4", "Oslo", "OSL")]
    airports.append(("5", "Nowhere", "4"))
    load(db, "airports", [{"_key": key, "Label": label, "code": code} for key, label, code in airports])
    load(db, "airlines", [{"_key": "1", "name": "Oslo"}])
    legs = [(1, 2, 1), (1, 2, 2), (2, 4, 1), (1, 4, 9), (2, 3, 1)]
    load(db, "legs", [{"from": a, "to": b, "km": km, "cost": {"toll": km}} for a, b, km in legs], "--vertices=airports")
    return db


def test_names_are_taken_as_they_stood_in_the_file(tmp_path):
    db = tmp_path / "db"
    load(db, "e", [{"from": "hub", "to": name} for name in NAMES], "--vertices=v")
    stored = json.loads(run("query", db, "FOR edge IN e RETURN edge._to")[0])
    assert sorted(stored) == sorted(f"v/{aqlite.key(name)}" for name in NAMES)
    for name in NAMES:
        assert keys(db, "hub", name) == [["hub", aqlite.key(name)]]
    for spelling in ("Zu\u0308rich ", "Z%C3%BCrich", "v/Z%C3%BCrich", "v/Zürich"):
        assert keys(db, "hub", spelling) == [["hub", "Z%C3%BCrich"]]
    assert "\x1b" not in "".join(run("path", db, "hub", NAMES[-1], "--show-aql"))


def test_key():
    assert [aqlite.key(name) for name in (" New York", 7, 7.0, "7.0")] == ["New%20York", "7", "7", "7.0"]
    for bad in ("", " ", None, True, ["a"]):
        with pytest.raises(aqlite.InputError, match="a name is"):
            aqlite.key(bad)
    program = "import aqlite, sys; assert 'aqlite.tools.importing' not in sys.modules"
    subprocess.run([sys.executable, "-c", program], check=True)


def test_weights_and_parallel_edges(flights):
    assert keys(flights, 1, 4) == [["1", "4"]]
    for weight in ("km", "cost.toll"):
        assert keys(flights, 1, 4, "--weight", weight, "-k3") == [["1", "2", "4"], ["1", "4"]]
    printed, _ = run(
        "path", flights, 1, "OSL", "--weight=km", "-k3", "--parallel-edges", "--label=code", "--format=csv"
    )
    assert list(csv.reader(io.StringIO(printed))) == [
        ["path", "edges", "km"],
        ["ZRH → LHR → OSL", "2", "2"],
        ["ZRH → LHR → OSL", "2", "3"],
        ["ZRH → OSL", "1", "9"],
    ]


def test_misspelt_weight_is_reported_and_gives_no_total(flights):
    printed, message = run("path", flights, 1, 4, "--weight=KM")
    assert "did you mean 'km'" in message
    assert "Zürich → Oslo" in printed
    assert "KM" not in printed


def test_names_in_attributes(flights):
    assert keys(flights, "Zürich", "Oslo") == [["1", "4"]]
    listed = error(flights, "Zürich", "London")
    assert "airports/2 " in listed
    assert "airports/3 " in listed
    listed = error(flights, 1, 4, "--label=code")
    assert "airports/4 " in listed
    assert "airports/5 " in listed
    assert "did you mean 'Zürich'?" in error(flights, "zurich", "Oslo")
    assert "did you mean 'Oslo'?" in error(flights, 1, "Olso")
    assert "add --label code" in error(flights, "ZRH", "Oslo")
    assert "empty" in error(flights, " ", "Oslo")


def test_near_match_beyond_the_sample(tmp_path):
    db = tmp_path / "db"
    load(db, "e", [{"from": "a0", "to": "Zzyzx Road"}], "--vertices=v")
    run("query", db, "FOR i IN 1..10500 INSERT {_key: CONCAT('A', i)} INTO v")
    assert "did you mean 'Zzyzx Road'?" in error(db, "a0", "zzyzx raod")


def test_directions(flights):
    assert "add --direction any" in error(flights, 4, 3)
    assert keys(flights, 4, 3, "--direction=any") == [["4", "2", "3"]]
    assert keys(flights, 3, 1, "--direction=inbound") == [["3", "2", "1"]]
    assert "even with the edges taken both ways" in error(flights, 1, "Nowhere")


def test_choice_of_collections(tmp_path):
    db = tmp_path / "db"
    load(db, "other", [{"_key": "x"}])
    assert "no edge collection" in error(db, "a", "b")
    load(db, "rail", [{"_from": "v/a", "_to": "v/b"}], "--vertices=v")
    load(db, "road", [{"_from": "v/b", "_to": "w/a"}], "--vertices=w")
    run("example", db, "kShortestPathsGraph")
    message = error(db, "a", "b")
    assert all(flag in message for flag in ("--collection rail", "--collection road", "--graph kShortestPathsGraph"))
    assert keys(db, "a", "b", "--collection=rail") == [["a", "b"]]
    both = ("--collection=rail", "--collection=road")
    assert "--vertices" in error(db, "a", "b", *both)
    assert keys(db, "a", "b", *both, "--vertices=v") == [["a", "b"]]
    assert keys(db, "v/a", "w/a", *both) == [["a", "b", "a"]]
    assert keys(db, "York", "London", "--graph=kShortestPathsGraph") == [["York", "London"]]
    assert "did you mean 'rail'" in error(db, "a", "b", "--collection=rails")


def test_shown_aql_runs_in_the_shell(flights):
    printed, script = run("path", flights, "Zürich", "Oslo", "--weight=km", "-k2", "--format=jsonl", "--show-aql")
    assert len(printed.splitlines()) == 2
    assert run("shell", flights, "--format=jsonl", stdin=script)[0] == printed


@pytest.mark.parametrize("picture", ["html", "dot"])
def test_pictures(flights, picture):
    assert "ZRH" in run("path", flights, "ZRH", "OSL", "--label=code", "--format", picture)[0]


def test_info(tmp_path):
    db = tmp_path / "db"
    run("example", db, "kShortestPathsGraph")
    load(db, "many", [{"n": n if n % 2 else "even", **({"\x1b": 1} if n < 3 else {})} for n in range(1200)])
    run("index", db, "connections", "--field=travelTime", "--name=by_time")
    text = run("info", db)[0]
    assert "many: 1,200 documents (attributes of the first 1,000)" in text
    assert "index by_time (persistent) on travelTime" in text
    assert "graph kShortestPathsGraph\n  connections: places → places" in text
    assert "\x1b" not in text
    assert run("shell", db, "--read-only", stdin=".schema")[0] == text
    many = next(
        each for each in json.loads(run("info", db, "--format=json")[0])["collections"] if each["name"] == "many"
    )
    assert (many["attributes"][0]["count"], sorted(many["attributes"][0]["types"])) == (1000, ["number", "string"])
    run("info", tmp_path / "missing", status=1)
    assert not (tmp_path / "missing").exists()
