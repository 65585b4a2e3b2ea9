import csv
import json
import os
import shutil
from pathlib import Path

import pytest

from jaxplan import InputError, load, load_plan, sweep
from jaxplan.studies.sweep import read_results
from tests.support.sweeps import CASE, contents, outcomes


@pytest.fixture
def run(search, tmp_path):
    def run(**changes):
        study = {"problems": {"fleet": CASE}, "seeds": 3, "method": "ga", "generations": [5, 9]}
        return sweep(**{"out": tmp_path, "plots": False, **study, **changes})

    return run


def table(folder, name="results.csv"):
    with open(folder / name, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_the_folder_holds_what_the_sweep_returned(run, tmp_path):
    results = run()
    assert outcomes(results) == outcomes(read_results(tmp_path)) == outcomes(run(out=None))
    rows = table(tmp_path)
    assert list(rows[0]) == list(results.columns)
    assert [float(row["total"]) for row in rows] == results["total"].tolist()
    assert [load_plan(tmp_path / row["result"]) for row in rows] == [saved.plan for saved in results["result"]]
    assert [(row["generations"], row["runs"]) for row in table(tmp_path, "summary.csv")] == [("5", "3"), ("9", "3")]


def test_each_run_is_on_disk_as_it_ends(run, tmp_path):
    seen = []
    run(progress=lambda tally: seen.append((tally.done, len(table(tmp_path)), len(read_results(tmp_path)))))
    assert seen == [(done, done, done) for done in range(7)]


@pytest.fixture
def held(monkeypatch):
    """The names of files that can be neither replaced nor opened for writing, as on Windows while Excel has them."""
    names = set()

    def unless_held(function, place):
        def call(*args, **options):
            if Path(args[place]).name in names:
                raise PermissionError(13, "Permission denied")
            return function(*args, **options)

        return call

    monkeypatch.setattr("os.replace", unless_held(os.replace, 1))
    monkeypatch.setattr("jaxplan.tables.atomic.open", unless_held(open, 0), raising=False)
    monkeypatch.setattr("jaxplan.tables.atomic._RENAME_PAUSES", ())
    return names


def test_files_that_another_program_holds_get_a_warning_each_and_are_written_later(run, search, held, tmp_path):
    held.update(names := ["convergence.png", "results.csv", "summary.csv"])
    with pytest.warns(UserWarning, match="is it open in another program") as caught:
        results = run(plots=True, capacity=[1, 2])
    assert (len(caught), len(results), results.attrs["stale"]) == (3, 12, names)
    assert (tmp_path / "cost-by-capacity.png").exists()

    held.clear()
    search.batches.clear()
    assert run(plots=True, capacity=[1, 2]).attrs["stale"] == []
    assert (len(table(tmp_path)), search.batches) == (12, [])
    assert all((tmp_path / name).exists() for name in names)


def test_a_table_that_is_open_for_a_while_ends_whole(run, held, tmp_path):
    def look_at_the_table(tally):
        (held.add if tally.done in (2, 3) else held.discard)("results.csv")

    with pytest.warns(UserWarning, match="results.csv: cannot be written: permission denied"):
        results = run(progress=look_at_the_table)
    assert [float(row["total"]) for row in table(tmp_path)] == results["total"].tolist()


def test_a_resumed_sweep_does_only_what_is_missing_or_damaged(run, search, tmp_path):
    whole = outcomes(run())
    search.batches.clear()
    assert outcomes(run()) == whole
    assert not search.batches

    runs = tmp_path / "runs"
    (runs / "000001.json").unlink()
    (runs / "000006.json").write_text('{"row": {"run": 6, "pro')
    (runs / ".jaxplan-0123.tmp").write_text("half a write")
    shutil.copy(runs / "000002.json", runs / "my favourite.json")
    with open(tmp_path / "results.csv", "a") as file:
        file.write("7,half a ro")
    assert outcomes(run()) == whole
    assert search.seeds == [0, 2]
    assert [row["run"] for row in table(tmp_path)] == list("123456")
    assert not list(runs.glob("*.tmp"))


def test_reordered_grid_keys_are_the_same_study(run, tmp_path):
    whole = outcomes(run())
    (tmp_path / "runs" / "000002.json").unlink()
    assert outcomes(run(grid={"generations": [5, 9], "method": "ga"})) == whole


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"seeds": 4}, "its seeds are 0, 1, 2, not 0, 1, 2, 3"),
        ({"generations": [5, 10]}, "its values of generations are 5, 9, not 5, 10"),
        ({"capacity": 1}, "its grid keys are method, generations, not"),
        ({"exclude": {"seed": 1}}, "its exclusions are none"),
        ({"problems": {"other": CASE}}, "its problems are fleet, not other"),
        ({"problems": {"fleet": load(CASE).replace(failure_cost=1)}}, "the contents of problem 'fleet' have changed"),
    ],
)
def test_a_folder_of_another_study_is_refused_and_left_alone(run, tmp_path, changes, message):
    run()
    before = contents(tmp_path)
    with pytest.raises(InputError, match=f"holds a different study: {message}"):
        run(**changes)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("results.csv", "mine", "is not empty and is not a sweep's folder"),
        ("sweep.json", '{"seeds": 3}', "was not written by a sweep"),
        ("sweep.json", '{"format": 1, "ki', "is damaged"),
        ("sweep.json", json.dumps({"format": 2, "kind": "jaxplan sweep"}), "has format 2.*upgrade jaxplan"),
    ],
)
def test_a_foreign_damaged_or_newer_folder_is_refused_and_left_alone(run, tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=message):
        run()
    assert contents(tmp_path) == {tmp_path / name: text.encode()}


def test_an_unwritable_folder_is_found_before_the_search(run, search, tmp_path):
    (tmp_path / "file").write_text("mine")
    with pytest.raises(InputError, match="cannot write to this folder"):
        run(out=tmp_path / "file" / "below")
    assert not search.batches


def test_a_second_sweep_in_a_busy_folder_is_refused(run):
    def intrude(tally):
        with pytest.raises(InputError, match="another sweep is running"):
            run()

    assert len(run(progress=intrude)) == 6


def test_names_stay_text(run, tmp_path):
    names = ["=1+1", "007", 'Ål, "b"\nc']
    results = run(problems=dict.fromkeys(names, CASE), seeds=1, generations=5)
    assert results["problem"].tolist() == read_results(tmp_path)["problem"].tolist() == names
    for name in ("results.csv", "summary.csv"):
        assert [row["problem"] for row in table(tmp_path, name)] == ["'=1+1", *names[1:]]
        assert (tmp_path / name).read_bytes().startswith(b"\xef\xbb\xbf")
