import pandas as pd
import pytest

from jaxplan.tables.finding import read_table
from tests.support.inputs import written


def read(tmp_path, *lines):
    table = read_table(written(tmp_path, "\n".join(["name,cost,hours", *lines])), ["name", "cost"])
    return table.texts("name"), table.notes


@pytest.mark.parametrize(
    "foot",
    [
        *("Total,1,1", "FLEET TOTAL:,,", "Total (EUR),30", "Total: 2 aircraft,30,", "Gesamt,30,3:00", "Average,15,"),
        *("Total for the spring,30,3:00", "All aircraft,30,", "Total,30,\nMean,15,1:30", "Sum,30,\n# checked"),
    ],
)
def test_a_total_at_the_foot_is_skipped_with_a_warning(tmp_path, foot):
    names, notes = read(tmp_path, "A,10,1:15", "B,20,1:45", foot)
    assert names == ["A", "B"]
    assert notes[0].startswith(f"skipped the total {foot.split(',')[0]!r}")


def test_totals_higher_up_are_known_by_their_sums(tmp_path):
    lines = ["Total,70,", "A,10,", "B,20,", "North total,30,", "C,40,", "South subtotal,40,"]
    assert read(tmp_path, *lines) == (list("ABC"), ["skipped the total 'Total', 'North total', 'South subtotal'"])


@pytest.mark.parametrize(
    "names", [["A", "Total Energies", "B"], ["A", "B", "Summit"], ["Total 1", "Total 2"], ["A", "B", "Mean Machine"]]
)
def test_names_that_only_sound_like_totals_are_kept(tmp_path, names):
    assert read(tmp_path, *(f"{name},10," for name in names)) == (names, [])


def test_a_value_that_many_rows_have_is_no_total(tmp_path):
    assert read(tmp_path, "low,1,5", "mean,1,5", "low,2,6", "mean,2,6") == (["low", "mean"] * 2, [])


def test_a_doubtful_row_is_kept_with_a_warning(tmp_path):
    names, [note] = read(tmp_path, "A,10,", "B,20,", "North total,45,")
    assert (names[-1], note.startswith("kept 'North total'")) == ("North total", True)


def test_frames_records_and_saved_indexes_lose_their_totals_too(tmp_path):
    frame = pd.DataFrame({"name": ["A", "B", "Fleet total"], "cost": [1, 2, 3]})
    for source in (frame, frame.to_dict("records"), written(tmp_path, frame.to_csv())):
        assert read_table(source, ["name"]).texts("name") == ["A", "B"]
