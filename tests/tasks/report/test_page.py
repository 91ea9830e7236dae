"""The page, in a real browser."""

import pandas as pd

from tests.bench import RESERVING, STATED, TRIANGLE

A4_LESS_MARGINS = {"width": 703, "height": 1017}
# By hand: the factors are 1.5 and 1.2, so the reserve at the end of 2021 is 100, and a year later 60 + 320.
CELLS = ["2020,12,100", "2020,24,150", "2021,12,200"], ["2020,36,180", "2021,24,300", "2022,12,400"]
MISPLACED_TEXT = """[...document.querySelectorAll('figure svg')].flatMap(chart => {
    const frame = chart.getBoundingClientRect(), texts = [...chart.querySelectorAll('text')];
    const boxes = texts.map(text => text.getBoundingClientRect());
    const meet = (a, b) => a.left + 1 < b.right && b.left + 1 < a.right && a.top + 3 < b.bottom && b.top + 3 < a.bottom;
    const leaves = a => a.left < frame.left - 3 || a.right > frame.right + 3 || a.bottom > frame.bottom + 3;
    return texts.filter((_, n) => leaves(boxes[n]) || boxes.slice(0, n).some(other => meet(other, boxes[n])));
}).map(text => text.textContent)"""


def deliver(workspace, *diagonals):
    workspace.deliver("auto_bi.csv", "\n".join(["origin,age,paid", *(cell for each in diagonals for cell in each)]))


def test_the_demo_stands_alone_draws_every_chart_and_fits_on_paper(opened, workspace):
    workspace.command("init", "--demo")
    workspace.run()
    page = opened()
    assert "358,453" in page.inner_text("body")
    for section, name in (row.values() for row in workspace.query("SELECT section, analysis FROM latest.outcomes")):
        assert section == "datasets" or page.locator(f'[id="{section}.{name}"] figure').count(), name
    for chart in page.locator("figure svg").all():
        assert chart.bounding_box()["height"] > 80
        assert chart.locator("path").count() > 3
    assert page.evaluate(MISPLACED_TEXT) == []
    for link in page.locator("a").all():
        assert page.locator(f'[id="{link.get_attribute("href")[1:]}"]').count() == 1
    figures = page.locator("#figures").bounding_box()
    assert figures["y"] + figures["height"] < 800
    assert page.locator("body > section").last.get_attribute("id") == "lineage"

    page.emulate_media(media="print")
    page.set_viewport_size(A4_LESS_MARGINS)
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") <= A4_LESS_MARGINS["width"]


def test_users_text_stays_text_and_a_blocked_segment_is_marked(opened, workspace, giro):
    head, *rows = giro.splitlines()
    name = "<img src=x onerror=alert(1)>$x^$"
    lines = [f"book,{head}", *(f"{name},{row}" for row in rows), f"b,{rows[0].replace('267', '<b>tbc</b>')}"]
    workspace.deliver("auto_bi.csv", "\n".join(lines))
    workspace.configure(TRIANGLE + 'segment_by = "book"', RESERVING)
    workspace.run(expect=3)
    page = opened()
    assert name in page.inner_text("body")
    assert "<b>tbc</b>" in page.inner_text("#trust")
    assert "This close is incomplete" in page.inner_text("#trust")
    assert "No total" in page.inner_text("#figures")
    assert "partly blocked" in page.inner_text("nav")
    assert page.locator("img, b, .figure").count() == 0


def test_the_first_screen_says_what_moved_since_the_last_close_and_why(opened, workspace):
    workspace.configure(TRIANGLE + 'currency = "EUR"', RESERVING)
    deliver(workspace, CELLS[0])
    workspace.run()
    assert "no earlier close" in opened().inner_text("#figures")

    deliver(workspace, *CELLS)
    for _ in range(2):  # a second run for the same date still shows the year's movement
        workspace.run()
        page = opened()
        text = " ".join(page.inner_text("#figures").split())
        assert "380 EUR, 2022-12-31 +280 from 100 at 2021-12-31" in text
        assert "new origins +320, emerged since -130, change in ultimates +90" in text
        assert "Data: inbox/auto_bi.csv: changed." in text
        assert page.locator("#findings figure text", has_text="-12-31").all_text_contents() == [
            "2021-12-31",
            "2022-12-31",
        ]

    workspace.run("--set", "reserving.auto_bi.tail=1.1")
    draft = opened(workspace.column("SELECT run_id FROM history.runs")[-1])
    assert "A draft" in draft.inner_text("#trust")
    assert "+126 from 380 at 2022-12-31" in " ".join(draft.inner_text("#figures").split())
    assert "Assumptions: reserving.auto_bi.tail: from the default to" in draft.inner_text("#figures")
    assert "A draft" not in opened().inner_text("#trust")


def test_stale_figures_and_those_left_out_of_a_run_are_named(opened, workspace):
    capital = '[capital.group]\nrisks = ["loss_models.stated"]\nsimulations = 5000'
    workspace.configure(TRIANGLE, RESERVING, STATED, capital)
    deliver(workspace, *CELLS)
    workspace.run()
    first = workspace.value("SELECT run_id FROM history.runs")
    deliver(workspace, *CELLS, ["2022,12,tbc"])
    workspace.configure(TRIANGLE, RESERVING, STATED.replace("rate = 5", "rate = 6"), capital)
    workspace.run("--only", "reserving", "--only", "loss_models", expect=3)
    page = opened()
    assert f"stale figures of run {first}" in page.inner_text("#figures")
    assert "380" not in page.inner_text("#figures")
    assert "Not part of this run: capital.group. The warehouse's figures are stale" in page.inner_text("#trust")


def test_findings_rank_by_money_whatever_the_unit_and_mark_the_heat_map(opened, workspace, giro_data):
    faulty = pd.read_csv(giro_data / "giro_errors/3_tenfold_entry.csv")[["origin", "age", "paid"]]
    workspace.deliver("auto_bi.csv", faulty.to_csv(index=False))
    workspace.deliver("small.csv", faulty.assign(paid=faulty.paid * 100).to_csv(index=False))
    waiver = '[[waivers]]\nfinding = "wrong_entry"\nreason = "Asked"\nwho = "Reserving"\nexpiry = 2999-01-01'
    workspace.configure(TRIANGLE.replace("auto_bi", "small"), TRIANGLE + 'unit = "thousands"', RESERVING, waiver)
    workspace.run()
    page = opened()
    assert "waived: the figures use that data" in page.inner_text("#trust")
    waived = page.locator("#findings tr:has(.waived) td:nth-child(2)").all_inner_texts()
    assert waived == ["datasets.auto_bi", "datasets.small"]
    heat_map = page.locator("figure", has_text="Link ratios")
    assert heat_map.locator("path[style*='stroke: #b3261e']").count() == 2  # into the cell, and out of it


def test_a_thousand_segments_make_a_small_page_that_leads_with_the_largest(opened, workspace):
    cells = [cell.rsplit(",", 1) for diagonal in CELLS for cell in diagonal]
    rows = (f"s{size},{place},{size * int(paid)}" for size in range(1, 1001) for place, paid in cells)
    workspace.deliver("auto_bi.csv", "\n".join(["book,origin,age,paid", *rows]))
    workspace.configure(TRIANGLE + 'segment_by = "book"', RESERVING)
    workspace.run()
    page = opened()
    assert f"{380 * 500_500:,}" in page.inner_text("#figures")
    assert page.locator('[id="reserving.auto_bi"] td').first.inner_text() == "s1000"
    assert "940 more rows are in the workbook" in page.inner_text("body")
    assert (workspace.root / "reports/latest/report.html").stat().st_size < 400_000
