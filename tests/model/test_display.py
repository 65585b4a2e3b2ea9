from html.parser import HTMLParser

import pandas as pd

from tests.support.results import DATES, PLAN, awkward_result, fleet_result, jobs_result, result_of, small_problem


class Page(HTMLParser):
    def __init__(self, result):
        super().__init__()
        self.tags, self.texts, self.titles = set(), [], []
        self.feed(result._repr_html_())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.titles += [value for name, value in attributes if name == "title"]

    def handle_data(self, text):
        self.texts.append(text.strip())


def test_the_frame_has_a_row_for_each_asset_and_period():
    frame = result_of(small_problem()).to_frame()
    assert list(frame) == ["asset", "period", "action"]
    assert frame.pivot(index="period", columns="asset", values="action").to_dict("list") == PLAN
    dated = result_of(small_problem(dates=DATES)).to_frame()
    assert dated.iloc[6].tolist() == ["Bravo", 3, pd.Timestamp(DATES[2]), "maintenance"]


def test_a_notebook_shows_the_cost_the_gap_and_the_plan():
    result = result_of(small_problem())
    page = Page(result)
    assert {"Harbour", f"{result.cost.total:,.2f}", "2.000%", *PLAN} <= set(page.texts)
    assert page.titles[-3:] == ["idle, periods 1 to 2", "cargo, period 3", "idle, period 4"]
    assert "Bound" not in Page(result_of(small_problem(), bound=None)).texts


def test_names_stay_text():
    page = Page(awkward_result())
    assert page.tags == {"div", "b", "table", "tr", "th", "td", "span"}
    assert {"<b>=1+1</b>", "<b>", "<r>x</r>", "<i>$x$"} <= set(page.texts)
    assert any(title.startswith('_"q", period') for title in page.titles)


def test_a_large_plan_is_cut_and_says_so():
    assert "The first 30 of 200 assets;" in Page(fleet_result(200)).texts
    assert "any mission" in Page(jobs_result()).texts
