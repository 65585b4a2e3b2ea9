import html
import os
import re
import shutil
import subprocess

import numpy as np
import pytest

from jaxplan.model.cost import cost_of
from jaxplan.planning.policies.compare import Baseline
from jaxplan.report.plan.page import render_report
from tests.support.results import AWKWARD_ASSETS, PLAN, awkward_result, fleet_result, result_of, small_problem

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
needs_browser = pytest.mark.skipif(BROWSER is None, reason="needs Chromium on the PATH")

PICTURES_LOAD = """addEventListener("load", () => {
  for (const image of document.images) if (!image.naturalWidth) console.error("broken picture", image.alt);
});"""


def text_of(page):
    page = re.sub(r"<(script|style)\b.*?</\1>", "", page, flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())


def browse(tmp_path, page, script=""):
    """The page once its scripts and then `script` have run, and every message on the console."""
    file = tmp_path / "report.html"
    file.write_text(page.replace("</body>", f"<script>{PICTURES_LOAD}{script}</script></body>"), encoding="utf-8")
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
    flags += ["--disable-component-update", "--disable-sync", f"--user-data-dir={tmp_path / 'profile'}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")
    command = [BROWSER, *flags, "--enable-logging=stderr", "--dump-dom", file.as_uri()]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace", timeout=120, check=True)
    return done.stdout, [line for line in done.stderr.splitlines() if ":CONSOLE" in line]


def test_the_report_gives_the_figures_and_the_rules_beyond_the_paper():
    keys = {"wear": [2, 0.5], "duration": [1, 1, 2], "under_way": [0, 0, 1], "end_margin": 3, "demand": [1, 1]}
    problem = small_problem(pins=[("Bravo", 3, "maintenance")], limits=[{}, {}, {"cargo": 1}], notes=["a note"], **keys)
    result = result_of(problem, PLAN | {"Côte": ["maintenance", "idle", "cargo", "idle"]})
    never = np.zeros(problem.shape, dtype=np.int8)
    policy = Baseline("doing nothing", "never", never, cost_of(problem.model, never))
    page = render_report(result, [policy])
    saving = policy.cost.total - result.cost.total
    for expected in (
        f"Expected cost {result.cost.total:,.2f} with 2 visits Proven gap 2.00% bound {result.bound:,.2f}",
        f"Saving over doing nothing {saving / policy.cost.total:.1%} {saving:,.2f} less",
        "Warnings a note",
        "cargo 1 400.00 limits 2",
        "One more depot place would save about 200 in period 3",
        "Wear in a period idle 1, patrol 2, cargo 0.5",
        "A visit takes 1 period for 2 assets, 2 periods for 1 asset",
        "End margin 3",
        "Pins 1 cell of 1 asset Under way 1 visit",
    ):
        assert expected in text_of(page)
    assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="([^"]*)"', page))


def test_a_bare_result_leaves_out_what_it_lacks():
    problem = small_problem(missions=[], demand=[], miss_cost=None)
    result = result_of(problem, np.zeros((3, 4)), bound=None, prices=None, history=(), stopped="interrupted")
    text = text_of(render_report(result, []))
    assert "this search gives no bound" in text
    assert "The search was interrupted" in text
    assert not any(word in text for word in ("Saving", "Missions", "One more", "Wear", "Pins"))


@needs_browser
@pytest.mark.parametrize("assets", [4, 100, 1000])
def test_the_report_opens_with_a_clean_console(tmp_path, assets):
    page, messages = browse(tmp_path, render_report(fleet_result(assets), []))
    assert messages == []
    assert f"Showing {min(assets, 25)} of {assets:,}" in text_of(page)


@needs_browser
def test_names_stay_text_in_the_browser(tmp_path):
    page, messages = browse(tmp_path, render_report(awkward_result(), []))
    assert messages == []
    assert all(name in text_of(page) for name in [*AWKWARD_ASSETS, "<b>=1+1</b>"] if name.isprintable())


@needs_browser
def test_the_table_of_assets_sorts_filters_and_grows(tmp_path):
    result = fleet_result(60)
    script = f"""
      const names = () => [...document.querySelectorAll("#assets td:first-child")].map((td) => td.firstChild.data);
      document.querySelector("[data-sort=name]").click();
      document.getElementById("more").click();
      console.log(`all: ${{names()}}.`);
      document.getElementById("find").value = {result.problem.assets[41].swapcase()!r};
      document.getElementById("find").dispatchEvent(new Event("input"));
      console.log(`found: ${{names()}}.`);"""
    _, (everything, found) = browse(tmp_path, render_report(result, []), script)
    assert f"all: {','.join(result.problem.assets)}." in everything
    assert f"found: {result.problem.assets[41]}." in found
