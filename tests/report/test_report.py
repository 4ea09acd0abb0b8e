import math
import re
import subprocess

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, judged, report_of, sphere, study_in_process, summarize_again, tool
from playwright.sync_api import expect, sync_playwright

from plgd._cli import main
from plgd._paper.comparison import compare
from plgd._paper.published import printed_rows
from plgd._report.picture import paper_picture
from plgd._report.tables.overview import overview_table
from plgd._report.tables.paper import paper_tables

pytestmark = pytest.mark.xdist_group("report")
HOSTILE = "=1+1 </script><img src=x onerror=alert(1)> $\\frac{$ 50% a_b & #1 | é Δ 漢 \\input{x}"
PAPER_METHODS = ["constant", "adaptive-l-linear", "adaptive-l-delta"]


@pytest.fixture(scope="module")
def study(workdir_factory):
    """A few of the paper's settings, with a capped solver, a failing one and a hostile title."""
    folder = workdir_factory.mktemp("report")
    (folder / "bad.py").write_text(
        "def bad(oracle, x):\n    yield x\n    raise ValueError('<b>boom')\n"
    )
    quadratic = {"problems": {"name": "quadratic", "mu": [0.1, 0.9]}, "noise": sphere([1e-4, 0.1])}
    own = {"name": "heavy_ball", "file": str(ROOT / "examples/heavy_ball.py"), "title": HOSTILE}
    logistic = {"problems": "logistic", "noise": sphere(1e-2)}
    experiments = [
        quadratic
        | {"solvers": [*PAPER_METHODS, own, {"name": "bad", "file": str(folder / "bad.py")}]},
        logistic | {"solvers": "adaptive-l-delta"},
        logistic | {"solvers": "constant", "max_steps": 5},
        {"problems": {"name": "rosenbrock", "title": HOSTILE}, "solvers": ["constant", "cg"]},
    ]
    study_in_process(folder, {"seeds": 11, "experiments": experiments})
    assert main(["report", str(folder)]) == 0
    return folder


def test_summary_has_medians_quartiles_and_counts(study):
    runs, summary = (pd.read_csv(study / name) for name in ("runs.csv", "summary.csv"))
    for row in summary.dropna(subset="iterations_median").itertuples():
        own = runs[(runs["setting"] == row.setting) & (runs["solver"] == row.solver)]
        quartiles = np.percentile(own["iterations"], [25, 50, 75]).tolist()
        assert [row.iterations_q1, row.iterations_median, row.iterations_q3] == quartiles
        assert row.converged == (own["status"] == "converged").sum()
    assert summary[["capped", "failed", "not_applicable"]].sum().tolist() == [11, 44, 11]


def test_the_papers_rows_agree_and_a_cut_short_one_does_not(study):
    rows = pd.read_csv(study / "comparison.csv").set_index(["problem", "solver"]).sort_index()
    assert rows.loc["quadratic", "verdict"].tolist() == ["agrees"] * 12
    erratum, capped = (rows.loc["logistic"].loc[name] for name in ("adaptive-l-delta", "constant"))
    assert erratum[["verdict", "iterations_printed", "iterations_corrected"]].tolist() == [
        "erratum",
        17,
        73,
    ]
    assert capped[["verdict", "capped", "iterations_median"]].tolist() == ["differs", 11, 6]


@pytest.mark.parametrize(
    ("solver", "figure", "inside", "outside"),
    [
        ("constant", "iterations", 1525 * 1.049, 1525 * 1.051),
        ("adaptive-l-linear", "iterations", 511 * 0.851, 511 * 0.849),
        ("adaptive-l-delta", "iterations", 515 * 1.299, 515 * 1.301),
        ("constant", "distance", 948.7 + 1.89, 948.7 + 1.91),
        ("constant", "grad_over_delta", 2.29 / 2.49, 2.29 / 2.51),
        ("constant", "grad_over_delta", 2.29 * 2.49, math.nan),
    ],
)
def test_tolerances(study, solver, figure, inside, outside):
    row = printed_rows()["quadratic", 0.01, None, 1e-7, solver]
    summary = report_of(study).results.summary.iloc[0].to_dict()
    for value, verdict in ((inside, "agrees"), (outside, "differs")):
        summary[f"{figure}_median"] = value - (figure == "iterations")
        assert compare(row, summary)[f"{figure}_verdict"] == verdict


def test_only_the_tables_that_have_rows_are_written_and_caps_are_marked(study):
    assert sorted(path.stem for path in study.glob("tables/*.md")) == [
        "endings",
        "overview",
        "pairs",
        "standings",
        "table1",
        "table2",
        "table3",
    ]
    assert "| 1e-2 | 6\\* |" in (study / "tables/table3.md").read_text()
    assert pd.read_csv(study / "tables/table3.csv")["constant_capped"].tolist() == [11]
    assert len(pd.read_csv(study / "tables/table1.csv")) == 4


def test_latex_fits_a_default_article_alone_and_as_its_input(study, tmp_path):
    tables = sorted(study.glob("tables/*.tex"))
    inputs = "".join(f"\\input{{{path}}}" for path in tables)
    (tmp_path / "all.tex").write_text(
        f"\\documentclass{{article}}\\begin{{document}}{inputs}\\end{{document}}"
    )
    for path in (*tables, tmp_path / "all.tex"):
        command = [tool("pdflatex"), "-halt-on-error", "-interaction=nonstopmode", path]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, errors="replace")
        assert done.returncode == 0, done.stdout
        log = (tmp_path / f"{path.stem}.log").read_text(errors="replace")
        assert not re.findall("Missing character|Overfull|Float too large", log), path


def test_a_title_is_no_formula_in_any_csv(study):
    for path in study.rglob("*.csv"):
        cells = pd.read_csv(path, dtype=str).fillna("").to_numpy().ravel()
        assert not any(cell.startswith("=") for cell in cells), path
    assert f"'{HOSTILE}" in set(pd.read_csv(study / "runs.csv")["solver"])


def test_the_papers_claims_are_checked_against_the_runs(study):
    claims = report_of(study).verdicts.claims
    assert not claims["claim"].str.contains("trig").any()  # This study has no such runs.
    (slower,) = claims[claims["claim"].str.contains("more time")].itertuples()
    times = pd.read_csv(study / "summary.csv").query("problem == 'quadratic'")
    times = times.pivot_table("time_ms_median", "setting", "solver")
    holds = (times[PAPER_METHODS[1:]].min(axis=1) > times["constant"]).sum()
    assert f"in {holds} of 4 settings" in slower.evidence
    (fewer,) = claims[claims["claim"].str.contains("μ ≤ 0.1")].itertuples()
    assert fewer.verdict == "Holds in part"
    assert fewer.evidence.endswith("have Δ = 0.1. The paper's own numbers give the same.")
    # A study that has other solvers too opens with its own question.
    assert "Does the paper reproduce?" not in (study / "report.html").read_text()


@pytest.mark.parametrize(
    ("max_steps", "answer"), [(1000, "Yes. All 3"), (10, "No. Only 1 of the 3")]
)
def test_a_rerun_of_the_paper_opens_with_yes_or_no(workdir, max_steps, answer):
    setting = {"problems": {"name": "quadratic", "mu": 0.9}, "noise": sphere(0.1)}
    _, text = judged(workdir, setting | {"solvers": PAPER_METHODS}, seeds=11, max_steps=max_steps)
    assert text.startswith(f"Does the paper reproduce? {answer}")
    (row,) = paper_picture(report_of(workdir)).groups["quadratic"]
    assert row.tiles[0].text == "5 (5)"
    assert [tile.text.split()[1] for tile in row.tiles[3:]] == ["(0.9)", "(7.9)", "(48)"]


def test_a_cell_has_one_mark_at_most(study):
    for table in (overview_table(report_of(study)), *paper_tables(report_of(study))):
        for row in table.rows:
            assert all(len(re.findall("[*‡†]", cell)) <= 1 for cell in row[table.key_columns :])


def test_the_page_shows_only_what_applies(workdir):
    experiment = {"problems": "rosenbrock", "solvers": ["bfgs", "cg"]}
    assert (
        main(["report", str(study_in_process(workdir, {"seeds": 2, "experiments": [experiment]}))])
        == 0
    )
    text = (workdir / "report.html").read_text().partition("<script")[0]
    for absent in ("Δ", "Theorem", "sphere", "delta=0"):
        assert absent not in text
    assert set(pd.read_csv(workdir / "runs.csv")["setting"]) == {"rosenbrock, no added noise"}
    assert "failed_hypotheses" in pd.read_csv(workdir / "theorem_audit.csv")


def test_running_alone_is_no_win(study):
    pairs = pd.read_csv(study / "pairs.csv").query("solver == 'cg' and rival != 'constant'")
    assert set(pairs["cases"]) == {0} and set(pairs["verdict"]) == {"unclear"}
    assert "cg" not in set(pd.read_csv(study / "profiles.csv")["solver"])


def test_failures_show_in_the_terminal(study, capsys):
    summarize_again(study)
    warning = r"bad: 44 of its runs ended as error, for example on .+\. ValueError: <b>boom"
    assert re.search(warning, capsys.readouterr().err)


def test_the_audits(study):
    runs = pd.read_csv(study / "runs.csv").query("mu == 0.9 and delta == 0.1")
    setting = runs["setting"].iloc[0]
    stops = (
        pd.read_csv(study / "stop_audit.csv")
        .set_index(["setting", "solver"])
        .sort_index()
        .loc[setting]
    )
    own = runs[runs["solver"] == "adaptive-l-delta"]
    audited = stops.loc["adaptive-l-delta"]
    assert audited["grad_over_delta_max"] == pytest.approx(own["grad_norm"].max() / 0.1)
    assert audited["calls_after_floor_median"] == (own["calls"] - own["calls_to_floor"]).median()
    assert audited["estimate_over_delta_median"] == pytest.approx(own["noise_level"].median() / 0.1)
    assert math.isnan(stops.loc["constant", "estimate_over_delta_median"])

    theorems = pd.read_csv(study / "theorem_audit.csv")
    gap = theorems.query("setting == @setting and theorem == 1 and quantity == 'gap'").iloc[0]
    assert gap["bound"] == pytest.approx(5 * 0.1**2 / 0.9)
    assert gap["observed"] == runs.loc[runs["solver"] == "adaptive-l-linear", "f"].max()
    assert "the step test is not the printed one" in gap["failed_hypotheses"]


def test_a_broken_bound_names_the_hypothesis_that_failed(workdir):
    # Under a bias, Algorithm 2's estimate stays far below Δ, and its bound on the gap with it.
    setting = {
        "problems": {"name": "quadratic", "mu": 0.9},
        "noise": {"name": "bias", "delta": 1e-4},
    }
    experiment = setting | {"solvers": {"name": "adaptive-l-delta", "stop_factor": 2}}
    study_in_process(workdir, {"seeds": 3, "max_steps": 15, "experiments": [experiment]})
    gap = report_of(workdir).verdicts.theorem_audit.set_index("quantity").loc["gap"]
    assert gap["observed"] > gap["bound"]
    assert gap["failed_hypotheses"] == "the run ended before its stop rule; max Δ_j < Δ"


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=tool("chromium"))
        yield browser
        browser.close()


@pytest.fixture
def page(browser, study, tmp_path):
    """The report as it is when mailed. It must neither complain nor fetch anything."""
    mailed = tmp_path / "report.html"
    mailed.write_bytes((study / "report.html").read_bytes())
    page = browser.new_page(viewport={"width": 1280, "height": 800})
    complaints, requests = [], []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(error))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(mailed.as_uri())
    yield page
    page.close()
    assert complaints == []
    assert {url for url in requests if not url.startswith("data:")} == {mailed.as_uri()}


def drawn(page, chart):
    return page.eval_on_selector_all(
        f"#{chart} .series", "all => all.map(p => p.getAttribute('d'))"
    )


@pytest.mark.parametrize("width", [1280, 390, 360])
def test_the_page_in_a_browser(study, page, width):
    page.set_viewport_size({"width": width, "height": 800})
    page.reload()
    findings = page.inner_text("#findings")
    assert re.search(r"paper's tables that differ\s+1 of 14", findings)
    assert HOSTILE in findings
    assert page.locator("nav").bounding_box()["y"] < 200
    tightest = page.inner_text("#costs .picture:visible")
    page.select_option("#picture-target", "0.1")
    assert page.inner_text("#costs .picture:visible") != tightest
    assert "ValueError: <b>boom" in page.inner_text("#unfinished")
    assert page.locator("img:not([src^='data:'])").count() == 0

    views = [drawn(page, "convergence-chart")]
    for control, choice in (
        ("setting", "1"),
        ("measure", "grad_norm"),
        ("axis", "steps"),
        ("axis", "seconds"),
    ):
        page.select_option(f"#{control}", choice)
        views.append(drawn(page, "convergence-chart"))
    assert len({str(view) for view in views}) == 5
    assert "NaN" not in str(views)
    assert "not side by side" in page.inner_text("#timing-note")
    page.click("#convergence-legend button")
    assert len(drawn(page, "convergence-chart")) == len(views[-1]) - 1
    profiles = [drawn(page, "data-chart")]
    for control, choice in (("unit", "data"), ("point", "1e-07"), ("point", "best")):
        page.select_option(f"#{control}", choice)
        profiles.append(drawn(page, "data-chart"))
    assert all(profiles) and len({str(view) for view in profiles}) == 4

    page.eval_on_selector_all("details", "all => all.forEach(d => d.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    links = page.eval_on_selector_all("a", "all => all.map(a => a.getAttribute('href'))")
    assert all(page.locator(a).count() if a[0] == "#" else (study / a).exists() for a in set(links))
    assert {f"figures/{path.name}" for path in study.glob("figures/*.png")} <= set(links)


def test_after_back_the_chart_is_the_one_that_the_menus_name(page):
    page.select_option("#setting", "2")
    page.select_option("#picture-target", "0.1")
    chart, picture = drawn(page, "convergence-chart"), page.inner_text("#costs .picture:visible")
    page.goto("about:blank")
    page.go_back()
    name = page.inner_text("#setting option:checked")
    expect(page.locator("#convergence-title")).to_have_text(
        f"f − f* against oracle calls, on {name}"
    )
    assert page.input_value("#setting") == "2"
    assert drawn(page, "convergence-chart") == chart
    assert page.inner_text("#costs .picture:visible") == picture


def test_a_curve_gives_its_values_when_focused_or_pointed_at(study, page):
    run = pd.read_csv(study / "summary.csv").iloc[0]
    most = pd.read_csv(study / "runs.csv")["calls"][:11].max()
    readout = page.locator("#convergence-chart output")
    page.locator("#convergence-chart .series").first.focus()
    at_end = readout.inner_text()
    assert at_end.startswith(f"Constant step\noracle calls: {most:.0f}\n")
    assert float(re.search(r"f\*: (.*)", at_end)[1]) == pytest.approx(run["gap_median"], rel=0.01)
    page.keyboard.press("ArrowLeft")
    assert readout.inner_text() != at_end
    page.locator("#convergence-chart svg").hover(position={"x": 62, "y": 20})
    assert "oracle calls: 0\n" in readout.inner_text()


def test_long_tables_sort_and_terms_link_to_their_meanings(study, page):
    page.eval_on_selector_all("details", "all => all.forEach(d => d.open = true)")
    table = page.locator("[aria-label='Each solver on each setting'] table")
    column = table.locator("thead th").all_text_contents().index("f − f*")
    gaps = pd.read_csv(study / "summary.csv")["gap_median"].dropna()
    for expected in (gaps.min(), gaps.max()):
        table.locator("thead th").nth(column).locator("button").press("Enter")
        first = table.locator("tbody tr:visible").first.locator("td:visible").all_inner_texts()
        assert float(first[column].replace("∞", "inf")) == pytest.approx(expected, rel=0.01)
    page.locator("#findings a.term", has_text="setting").first.click()
    assert page.inner_text("dt:target + dd").startswith("A problem with given parameters")


def test_a_real_pdf_has_the_pages_end_and_the_headings_of_each_table(page, tmp_path):
    page.evaluate(
        """() => {
            const body = document.querySelector("[aria-label='Each solver on each setting'] tbody");
            body.append(...[1, 2, 3, 4].flatMap(() => [...body.cloneNode(true).rows]));
            document.body.append("THE VERY END");
        }"""
    )
    page.pdf(path=tmp_path / "page.pdf", format="A4")
    text = subprocess.check_output(
        [tool("pdftotext"), "-layout", tmp_path / "page.pdf", "-"], text=True
    )
    assert "THE VERY END" in text
    sheets = [sheet for sheet in text.split("\f") if "11/11" in sheet and "hit a budget" in sheet]
    assert len(sheets) > 1 and all("Stopped" in sheet for sheet in sheets)


def test_on_a_phone_no_figure_is_cut_off_and_a_table_says_so(page):
    page.set_viewport_size({"width": 390, "height": 800})
    page.eval_on_selector_all("details", "all => all.forEach(d => d.open = true)")
    assert max(page.eval_on_selector_all("img", "all => all.map(i => i.width)")) <= 390
    expect(page.locator("[aria-label='Each solver on each setting']")).to_have_class(
        "scroll goes-on goes-down"
    )


def test_every_caption_compiles(study, tmp_path):
    inputs = "\n\n".join(path.read_text() for path in study.glob("figures/*.txt"))
    (tmp_path / "c.tex").write_text(
        rf"\documentclass{{article}}\begin{{document}}{inputs}\end{{document}}"
    )
    subprocess.run(
        [tool("pdflatex"), "-halt-on-error", "c.tex"], cwd=tmp_path, check=True, capture_output=True
    )
    assert r"\nabla" in inputs and "U+" not in inputs.replace("U+6F22", "")


def test_tied_times_are_coloured_as_tied(workdir):
    setting = {"problems": {"name": "quadratic", "mu": 0.9}, "noise": sphere(0.1)}
    judged(workdir, setting | {"solvers": PAPER_METHODS}, seeds=11)
    report = report_of(workdir)
    report.results.summary[["time_ms_median", "time_ratio", "time_ratio_low"]] = [
        [1, 1, 1],
        [1.1, 1.1, 0.9],
        [9, 9, 7],
    ]
    report.results.summary["time_tied_with"] = ["b", "a", ""]
    (row,) = paper_picture(report).groups["quadratic"]
    assert [tile.verdict for tile in row.tiles[3:]] == ["tied", "tied", "behind"]
    assert "not judged" in row.tiles[3].detail
