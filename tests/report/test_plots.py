"""Plots and tables of any outcome, in studies whose numbers have a closed form."""

import subprocess

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
import scipy.stats
from helpers import (
    batches_of,
    judged,
    planned,
    report_of,
    snakemake,
    sphere,
    study_in_process,
    tool,
    write_config,
)
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

import plgd
from plgd._analysis import bounds
from plgd._analysis.statistics import estimate
from plgd._cli import main
from plgd._report.page.charts import chart_data

pytestmark = pytest.mark.xdist_group("sweeps")
CODE = """import numpy as np, plgd
def bowl(mu=1.0):
    d = np.array([1, mu])
    metrics = {"accuracy": lambda x: 1 / (1 + abs(x[0] - 0.5))}
    return plgd.Problem(lambda x: d @ x**2 / 2, lambda x: d * x, [1, 0], L=1, mu=mu, f_star=0,
                        metrics=metrics)
def gd(oracle, x, step=1.0):
    while True:
        x = x - step * oracle.gradient(x)
        yield x
"""
STEPS, DELTAS, COUNT = [0.01, 0.1, 0.5, 40.0], [0, 1e-4, 1e-3, 1e-2], 12
FIGURES = {
    "floor": {"x": "delta", "slope": True, "where": {"step": 0.5, "mu": 1}},
    "map": {"x": "delta", "y": "step", "color": "gap"},
    "typo": {"x": "step", "y": "acuracy"},
}


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    (file := tmp_path_factory.mktemp("code") / "u.py").write_text(CODE)
    gd = {"name": "gd", "file": str(file), "step": STEPS}
    experiment = {
        "problems": {"name": "bowl", "file": str(file), "mu": [1, 0.1]},
        "noise": sphere(DELTAS),
        "solvers": [gd | {"show_best": "lowest gap"}, {"name": "constant", "stop_factor": 0}],
    }
    styles = {"constant": {"color": "#123456", "linestyle": ":", "marker": "x"}}
    top = {"seeds": 6, "max_steps": COUNT, "figures": FIGURES, "styles": styles}
    return top | {"experiments": [experiment]}


@pytest.fixture(scope="module")
def folder(workdir_factory, config):
    return study_in_process(workdir_factory.mktemp("sweeps"), config)


@pytest.fixture(scope="module")
def study(folder):
    return plgd.read_study(folder)


def lines_of(axes):
    return {line.get_label(): line for line in axes.lines if line.get_label()[0] != "_"}


def test_a_solvers_option_runs_along_its_line_and_a_diverged_run_is_marked(study):
    axes = Figure().subplots()
    axes.set_xlabel("mine")
    labels = {"gap": "$f - f^*$"}
    assert study.plot("step", where={"delta": 0, "mu": 1}, ax=axes, labels=labels) is axes.figure
    lines = lines_of(axes)
    assert list(lines) == ["gd", "constant"]
    assert list(lines["gd"].get_xdata()) == STEPS
    expected = [(1 - step) ** (2 * COUNT) / 2 for step in STEPS[:3]]
    np.testing.assert_allclose(lines["gd"].get_ydata(), [*expected, np.nan])
    (edge,) = (line for line in axes.lines if line.get_marker() == "^")
    assert list(edge.get_xdata()) == [40]
    assert (axes.get_xlabel(), axes.get_ylabel(), axes.get_yscale()) == ("mine", "$f - f^*$", "log")


def test_nothing_is_averaged_over(study):
    figure = study.plot("step", "highest accuracy", where={"delta": ["1e-3", 0.01]})
    assert [axes.get_title() for axes in figure.axes] == [
        f"bowl, μ = {mu}, Δ = {delta}" for mu in (1, 0.1) for delta in ("10⁻³", 0.01)
    ]
    runs = study.runs.query("mu == 1 and delta == 0.01 and step < 1").groupby("step")["accuracy"]
    np.testing.assert_allclose(lines_of(figure.axes[1])["gd"].get_ydata()[:3], runs.median())
    band = figure.axes[1].collections[0].get_paths()[0].vertices[:, 1]
    assert np.isclose(band, runs.quantile(0.25)[0.1]).any()
    assert len(set(lines_of(figure.axes[1])["constant"].get_ydata())) == 1
    with pytest.raises(plgd.InputError, match="has 8 panels, but ax has 1"):
        study.plot("step", ax=Figure().subplots())


def test_a_tuned_solver_is_its_best_variant_unless_its_option_is_named(study):
    (axes,) = study.plot("delta", where={"mu": 1}).axes
    assert list(lines_of(axes)) == ["gd step=0.5", "constant"]
    by_ending = study.by_ending[study.by_ending["setting"].str.contains("mu=1,")]
    for name, line in lines_of(axes).items():
        assert list(line.get_xdata()) == DELTAS
        medians = by_ending["median"][by_ending["solver"] == name]
        np.testing.assert_allclose(line.get_ydata()[1:], medians[1:])


@pytest.mark.parametrize(
    ("outcome", "expected"),
    [
        ("diverged", [0, 0, 0, 1]),
        ("calls", [COUNT] * 4),
        ("calls_to_1e-1", [np.inf, 11, 2, np.inf]),
        ("steps_to_0.1", [np.inf, 11, 2, np.inf]),
    ],
)
def test_each_kind_of_outcome(study, outcome, expected):
    frame = study.table(outcome, rows="step", where={"delta": 0, "mu": 1}).to_frame()
    assert frame["gd"].to_dict() == dict(zip(STEPS, expected, strict=True))


def test_the_condition_number_and_a_heat_map(study):
    (axes,) = study.plot("condition", "calls", where={"delta": 0}).axes
    assert list(lines_of(axes)["constant"].get_xdata()) == [1, 10]
    axes = study.plot("condition", "step", color="diverged", where={"delta": 0}).axes[0]
    assert axes.collections[0].get_array().tolist() == [[0, 0]] * 3 + [[1, 1]]
    assert [text.get_text() for text in axes.get_xticklabels()] == ["1", "10"]


def test_the_configs_figures_are_written_with_their_slopes(folder, study, capsys):
    (folder / "figures").mkdir()
    (folder / "figures/mine.png").touch()
    assert main(["report", str(folder)]) == 0
    assert "typo is not written: unknown outcome 'acuracy'; the nearest is 'accuracy'" in (
        capsys.readouterr().err
    )
    written = {path.stem for path in folder.glob("figures/*.png")}
    assert {"floor", "map", "gap-by-noise", "cost-by-noise", "cost-by-condition", "mine"} <= written
    assert "typo" not in written
    assert 'href="figures/floor.pdf"' in (folder / "report.html").read_text()

    fit = pd.read_csv(folder / "slopes.csv").query("figure == 'floor'").set_index("solver")
    runs = study.runs.query("mu == 1 and delta > 0 and step == 0.5")
    theirs = scipy.stats.linregress(
        np.log(DELTAS[1:]), np.log(runs.groupby("delta")["gap"].median())
    )
    half_width = scipy.stats.t.ppf(0.975, 1) * theirs.stderr
    expected = [theirs.slope, theirs.slope - half_width, theirs.slope + half_width, 3]
    assert fit.loc["gd step=0.5", ["slope", "low", "high", "points"]].tolist() == pytest.approx(
        expected
    )
    assert fit.loc["constant", "slope"] == pytest.approx(2, abs=1e-6)  # It ends at Δ²/2.
    assert "5Δ²/μ" not in lines_of(study.figure("gap-by-noise").axes[1])  # No theorem applies.
    bound = lines_of(study.plot("delta", bound=True).axes[1])["5Δ²/μ"]
    np.testing.assert_allclose(bound.get_ydata(), 5 * np.square(DELTAS[1:]) / 0.1)


def test_a_figure_with_nothing_to_show_is_not_written(workdir):
    problems = {"name": "quadratic", "n": [10, 20]}  # Their L/μ is the same.
    config = {"seeds": 1, "max_steps": 9, "experiments": [{"problems": problems, "solvers": "cg"}]}
    assert main(["report", str(study_in_process(workdir, config))]) == 0
    written = {path.stem for path in workdir.glob("figures/*.pdf")}
    assert written == {"gap-quadratic", "convergence-quadratic", "by-setting"}
    assert written == set(plgd.read_study(workdir).figures)


def test_styles_and_a_styles_colours_hold_in_every_figure(study):
    axes = Figure().subplots()
    study.figure("gap-bowl", where={"delta": 0.01, "mu": 1}, ax=axes, labels={"gd": "Ours"})
    along, swept = lines_of(axes), lines_of(study.plot("step").axes[0])
    for line in (along["constant"], swept["constant"]):
        assert (line.get_color(), line.get_linestyle()) == ("#123456", ":")
    assert along["Ours step=0.5"].get_linestyle() == "-"
    assert along["Ours step=0.5"].get_color() == swept["gd"].get_color()
    first = mpl.style.library["ggplot"]["axes.prop_cycle"].by_key()["color"][0]
    assert lines_of(study.plot("step", style="ggplot").axes[0])["gd"].get_color() == first.lower()


def test_no_two_of_many_solvers_look_alike(workdir):
    solvers = [{"name": "constant", "L": list(range(1, 70))}, "cg", "bfgs", "l-bfgs-b"]
    config = {"seeds": 1, "max_steps": 2, "targets": 0.5, "styles": {"cg": {"color": "black"}}}
    config["experiments"] = [{"problems": "quadratic", "solvers": solvers}]
    axes = plgd.read_study(study_in_process(workdir, config)).plot("steps", "gap").axes[0]
    assert len({(line.get_color(), line.get_linestyle()) for line in lines_of(axes).values()}) == 72


def test_a_table_has_its_winners_in_bold_and_compiles(study, tmp_path):
    labels = {"constant": "100% $1/L$", "step": r"$\eta$"}
    table = study.table("highest accuracy", "step", where={"delta": 0, "mu": 1}, labels=labels)
    accuracies = [1 / (1 + abs((1 - step) ** COUNT - 0.5)) for step in STEPS[:3]]
    assert table.to_markdown().splitlines() == [
        r"| $\eta$ | gd | 100% $1/L$ |",
        "| :-- | --: | --: |",
        *(f"| {step} | **{a:.3f}** | 0.667 |" for step, a in zip(STEPS, accuracies, strict=False)),
        "| 40 | –† | **0.667** |",
    ]
    assert study.table(rows="delta").to_frame().index.names == ["mu", "delta"]
    both = study.table(rows=["delta", "step"], where={"mu": 1}).to_frame()
    assert both.shape == (16, 2) and both.notna().all(axis=None)
    assert r"Ours $\eta$=0.5" in study.table(labels=labels | {"gd": "Ours"}).to_latex()
    body = table.to_latex() + study.table("gap", "delta").to_latex()
    assert r"\midrule" in body and r"\textbf" in body
    rules = "".join(rf"\let\{name}rule\hline" for name in ("top", "mid", "bottom"))
    (tmp_path / "t.tex").write_text(
        rf"\documentclass{{article}}{rules}\begin{{document}}{body}\end{{document}}"
    )
    subprocess.run(
        [tool("pdflatex"), "-halt-on-error", "t.tex"], cwd=tmp_path, check=True, capture_output=True
    )


def test_a_table_takes_several_outcomes_and_solvers_as_rows(study):
    table = study.table(
        ["gap", "calls"], "solver", columns="mu", where={"delta": 0.01}, estimator="mean"
    )
    frame, runs = table.to_frame(), study.runs.query("delta == 0.01 and seed >= 2")
    assert list(frame) == [("gap", 1), ("gap", 0.1), ("calls", 1), ("calls", 0.1)]
    mean = runs.query("solver == 'constant' and mu == 1")["gap"].mean()
    assert frame.loc["constant", ("gap", 1)] == pytest.approx(mean)
    assert r"\multicolumn{2}{c}{calls}" in table.to_latex()
    # Both spent their budgets, so neither count is the least that was needed.
    assert "**" not in study.table("calls", where={"delta": 0.01}).to_markdown()


def test_a_table_has_the_value_at_a_cost_with_its_deviation(study):
    where = {"delta": 0, "mu": 1, "step": [0.1, 40]}
    frame = study.table(["gap_at_2_steps", "gap_at_99_calls"], "solver", where=where).to_frame()
    expected = [[0.9**4 / 2, 0.9 ** (2 * COUNT) / 2], [39**4 / 2, np.inf]]
    np.testing.assert_allclose(frame.loc[["gd step=0.1", "gd step=40"]], expected)
    runs = study.runs.query("delta == 0.01 and mu == 1 and solver == 'constant'")["accuracy"]
    where = {"delta": 0.01, "mu": 1, "solver": "constant"}
    table = study.table("accuracy", where=where, estimator="mean", errorbar="sd", digits=2)
    assert f"{runs.mean():.2f} ± {runs.std():.1e}".replace("e-0", "e-") in table.to_markdown()
    assert r"$\pm$ $" in table.to_latex()


def test_a_caption_says_where_the_seeds_are_too_few_for_an_interval(study):
    figure = study.plot(
        "steps", estimator=0.9, errorbar="ci", where={"delta": 0.01}, ylim=(1e-3, 1)
    )
    assert "over 4 seeds, with a band that their range limits" in figure.get_label()
    assert figure.axes[0].get_ylim() == (1e-3, 1)


def test_with_one_seed_only_the_best_is_bold(study):
    text = study.table("gap", where={"seed": 3, "delta": 0.01, "mu": 1}).to_markdown()
    assert text.splitlines()[2].count("**") == 2


@pytest.mark.parametrize("errorbar", ["quartiles", "sd", "se", "ci", ("pi", 80)])
def test_a_mean_has_seaborns_error_bars(study, errorbar):
    where = {"delta": 0.01, "mu": 1, "solver": "constant"}
    axes = study.plot(
        "steps", "accuracy", estimator="mean", errorbar=errorbar, where=where, yscale="linear"
    ).axes[0]
    gaps = study.steps.query("noise_delta == 0.01 and mu == 1 and solver == 'constant'")
    gaps = gaps.query("step == 1")["accuracy"]
    widths = {"sd": gaps.std(), "se": gaps.sem(), "ci": scipy.stats.t.ppf(0.975, 5) * gaps.sem()}
    ends = gaps.quantile([0.25, 0.75] if errorbar == "quartiles" else [0.1, 0.9]).tolist()
    if errorbar in widths:
        ends = [gaps.mean() - widths[errorbar], gaps.mean() + widths[errorbar]]
    band = axes.collections[0].get_paths()[0].vertices
    assert np.unique(band[band[:, 0] == 1, 1])[[0, -1]] == pytest.approx(ends)
    assert list(lines_of(axes)["constant"].get_xdata()) == list(range(COUNT + 1))


def test_the_interval_of_a_quantile_is_scipys():
    values = np.random.default_rng(0).standard_cauchy((1, 200))
    for share in (0.5, 0.9):
        theirs = scipy.stats.quantile_test(values[0], p=share).confidence_interval(0.95)
        assert np.ravel(estimate(values, share, ("ci", 95))[1:]).tolist() == list(theirs)


def test_each_run_by_itself_and_their_distribution(study):
    where = {"delta": 0.01, "mu": 1, "solver": "constant"}
    steps = study.steps.query("noise_delta == 0.01 and mu == 1 and solver == 'constant'")
    axes = study.plot("distance", "accuracy", estimator=None, where=where | {"seed": 4}).axes[0]
    np.testing.assert_array_equal(
        lines_of(axes)["constant"].get_xydata(), steps.query("seed == 4")[["distance", "accuracy"]]
    )
    axes = study.plot("calls", estimator=None, where=where).axes[0]
    assert sum(line.get_label() == "constant" for line in axes.lines) == 6
    x, y = lines_of(study.plot("accuracy", kind="ecdf", where=where).axes[0])["constant"].get_data()
    assert list(x[1:-1]) == sorted(steps.groupby("seed")["accuracy"].last())
    assert y[:-1] == pytest.approx(np.arange(7) / 6)


def test_a_bound_is_filled_by_name_and_the_caption_says_who_passes_it(study):
    where = {"delta": 0, "mu": 0.1, "step": [0.01, 0.5]}
    figure = study.plot(
        "steps", where=where, bound=lambda steps, L, mu, first_gap: first_gap * L * mu / steps
    )
    x, y = lines_of(figure.axes[0])["bound"].get_data()
    np.testing.assert_allclose(y, 0.05 / np.arange(1, COUNT + 1))
    assert x[0] == 1 and "It is exceeded by gd step=0.01 and gd step=0.5." in figure.get_label()
    own = study.plot("steps", where=where, bound=lambda steps, step: (1 - step) ** (2 * steps))
    assert sum(line.get_label() == "bound" for line in own.axes[0].lines) == 2
    assert "No curve exceeds it." in own.get_label()
    with pytest.raises(plgd.InputError, match="'frist_gap'; the nearest is 'first_gap'"):
        study.plot("steps", bound=lambda frist_gap: 1)


def test_each_run_has_its_bound_without_reading_the_traces_again(study, monkeypatch):
    reads, steps_of = [], bounds.steps_of
    monkeypatch.setattr(bounds, "steps_of", lambda *own: reads.append(1) or steps_of(*own))
    where = {"delta": 0.01, "mu": 1, "solver": "constant"}
    figure = study.plot("steps", estimator=None, where=where, bound=lambda steps: 1 / steps)
    y = lines_of(figure.axes[0])["bound"].get_ydata()
    np.testing.assert_allclose(y, 1 / np.arange(1, COUNT + 1))
    assert len(reads) == 1


def test_a_figure_is_an_ordinary_one(study, tmp_path):
    figure = study.figure("gap-bowl", where={"delta": 0.01, "mu": 1})
    assert figure.axes[0].set_xlabel("$k$").get_parse_math()
    figure.savefig(tmp_path / "alone.pdf")
    with PdfPages(tmp_path / "paged.pdf") as pages:
        pages.savefig(figure)
    alone, paged = (
        subprocess.check_output([tool("pdftotext"), tmp_path / name, "-"]).split()
        for name in ("alone.pdf", "paged.pdf")
    )
    assert b"constant" in alone and sorted(b"".join(alone)) == sorted(b"".join(paged))


def test_a_figures_csv_has_the_panels_of_the_pages_that_are_not_written(workdir, monkeypatch):
    monkeypatch.setattr("plgd._report.figures._MOST_PAGES_WRITTEN", 1)
    mus = [k / 10 for k in range(1, 9)]
    experiment = {"problems": {"name": "quadratic", "n": 4, "mu": mus}, "solvers": "constant"}
    config = {"seeds": 1, "max_steps": 2, "figure_width": 3, "figures": {"own": {"x": "steps"}}}
    study_in_process(workdir, config | {"experiments": [experiment]})
    main(["report", str(workdir)])
    assert "These are 1 of" in (workdir / "figures/own.txt").read_text()
    assert pd.read_csv(workdir / "figures/own.csv")["panel"].nunique() == len(mus)


def test_a_spike_outlasts_thinning_and_null_is_a_value(workdir):
    (file := workdir / "u.py").write_text(
        CODE + "def spiky(oracle, x, at=None):\n"
        "    for k in range(1, 1501):\n"
        "        oracle.gradient(x)\n"
        "        yield x * (30 if k == at else 0.5), {'step': k % 2}\n"
    )
    solver = {"name": "spiky", "file": str(file), "at": [None, 1234]}
    experiment = {"problems": {"name": "bowl", "file": str(file)}, "solvers": solver}
    study = plgd.read_study(study_in_process(workdir, {"seeds": 1, "experiments": [experiment]}))
    assert lines_of(study.plot("steps").axes[0])["spiky at=1234"].get_ydata().max() == 450
    yielded = lines_of(study.plot("steps", "step", where={"at": None}).axes[0])["spiky"].get_ydata()
    assert list(yielded[1:]) == [1, 0] * 750
    x, _, median, *_ = chart_data(report_of(workdir))["settings"][0]["series"][1]["curves"]["gap"][
        "steps"
    ]
    assert len(x) < 100 and median[x.index(1234)] == 450
    assert list(study.table(rows="at").to_frame().index) == ["null", 1234]


def test_a_slope_leaves_out_the_gaps_that_are_only_rounding(workdir):
    problem = {"name": "logistic", "samples": 40, "features": 6, "rank": 6, "l2": 0.1}
    noise = sphere([1e-12, 1e-10, 1e-8, 1e-6, 1e-4])
    verdicts, _ = judged(
        workdir, {"problems": problem, "noise": noise, "solvers": "constant"}, max_steps=300
    )
    assert verdicts.slopes["slope"].item() == pytest.approx(2, abs=0.2)


def test_the_config_gives_every_figure_and_table_and_an_edit_solves_nothing(workdir):
    (workdir / "theory.py").write_text(
        "def rate(steps, L, radius):\n    return L * radius**2 / steps\n"
    )
    figure = {"x": "steps", "estimator": 0.9, "bound": {"name": "rate", "file": "theory.py"}}
    experiment = {"problems": {"name": "quadratic", "n": 9}, "solvers": ["constant", "sgd"]}
    config = {"seeds": 2, "max_steps": 4, "compiled": False, "timing_share": 0}
    config |= {"labels": {"gap": "$f - f^*$", "sgd": "SGD"}, "figures": {"tail": figure}}
    config |= {"tables": {"main": {"outcome": ["gap", "calls"], "rows": "solver"}}}
    arguments, out = (
        write_config(workdir, **config, experiments=[experiment]),
        workdir / "results/s",
    )
    snakemake(workdir, "results/s/tables/main.tex", *arguments)
    numbers = pd.read_csv(out / "figures/tail.csv").query("solver == 'sgd' and x > 0")
    np.testing.assert_allclose(numbers["bound"], 9e4 / np.arange(1, 5))
    assert r"solver & $f - f^*$ & calls" in (out / "tables/main.tex").read_text()
    assert "| SGD |" in (out / "tables/main.md").read_text()
    medians = pd.read_csv(out / "summary.csv")["gap_median"]
    np.testing.assert_allclose(pd.read_csv(out / "tables/main.csv")["gap"], medians)
    assert (out / "source/theory.py").exists()
    (workdir / "theory.py").write_text("def rate(steps):\n    return 1\n")
    assert planned(workdir, *arguments) == {"report": 1}


def test_figures_and_styles_change_no_run(config):
    assert batches_of(config) == batches_of(config | {"figures": {}, "styles": {}})


@pytest.mark.parametrize(
    ("top", "message"),
    [
        (
            "figures: {a: {x: detla}}",
            "figures.a: unknown parameter or cost 'detla'; the nearest is 'delta'",
        ),
        ("figures: {a: {x: delta, y: gaps}}", "unknown outcome 'gaps'; the nearest is 'gap'"),
        ("figures: {a: {x: delta, y: calls_to_0.2}}", "the nearest is 'calls_to_0.1'"),
        ("figures: {a: {x: delta, colour: gap}}", "the nearest is 'color'"),
        ("figures: {a: {x: delta, color: gap}}", "x and y must be two parameters"),
        ("figures: {a: {x: mu, where: {delta: 0.5}}}", "unknown value of delta"),
        ("figures: {../a: {x: delta}}", "becomes a file"),
        ("figures: {a: {x: distance}}", "distance is no cost"),
        ("figures: {a: {x: steps, estimator: 99}}", "a quantile from 0 to 1"),
        ("figures: {a: {x: steps, bound: {name: rate, file: none.py}}}", "none.py"),
        ("tables: {a: {outcome: [gap, cals]}}", "tables.a: unknown outcome 'cals'; the nearest is"),
        ("tables: {a: {row: delta}}", "the nearest is 'rows'"),
        ("tables: {overview: {rows: delta}}", "a standard table has this name"),
        ("labels: {constnt: GD}", "the nearest is 'constant'"),
        ("labels: {gap: '$\\frac{$'}", "labels.gap: matplotlib cannot draw"),
        ("figures: [delta]", "figures must name"),
        ("styles: {constnt: {color: red}}", "the nearest is 'constant'"),
        ("styles: {constant: {color: rde}}", "no matplotlib colour"),
        ("styles:\n  constant:\n    color: #123456", "needs quotes"),
    ],
)
def test_check_names_a_mistake(tmp_path, capsys, top, message):
    experiment = "{problems: quadratic, noise: {name: sphere, delta: [1e-3, 1]}, solvers: constant}"
    (tmp_path / "s.yaml").write_text(f"{top}\nexperiments: [{experiment}]\n")
    assert main(["check", str(tmp_path / "s.yaml")]) == 2
    assert message in capsys.readouterr().err
