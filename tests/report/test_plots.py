"""Any outcome against any parameter, in studies whose numbers have a closed form."""

import subprocess

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
import scipy.stats
from helpers import batches_of, sphere, study_in_process, tool
from matplotlib.figure import Figure

import plgd
from plgd._cli import main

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
    assert (folder / "report.html").read_text().count("<summary>floor</summary>") == 1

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
    bound = lines_of(study.figure("gap-by-noise").axes[1])["5Δ²/μ"]
    np.testing.assert_allclose(bound.get_ydata(), 5 * np.square(DELTAS[1:]) / 0.1)


def test_a_figure_with_nothing_to_show_is_not_written(workdir):
    problems = {"name": "quadratic", "n": [10, 20]}  # Their L/μ is the same.
    config = {"seeds": 1, "max_steps": 9, "experiments": [{"problems": problems, "solvers": "cg"}]}
    assert main(["report", str(study_in_process(workdir, config))]) == 0
    written = {path.stem for path in workdir.glob("figures/*.pdf")}
    assert written == {"gap-quadratic", "convergence-quadratic", "profiles", "by-setting"}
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
    axes = plgd.read_study(study_in_process(workdir, config)).figure("gap-quadratic").axes[0]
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


def test_figures_and_styles_change_no_run(config):
    assert batches_of(config) == batches_of(config | {"figures": {}, "styles": {}})


@pytest.mark.parametrize(
    ("top", "message"),
    [
        (
            "figures: {a: {x: detla}}",
            "figures.a: unknown parameter 'detla'; the nearest is 'delta'",
        ),
        ("figures: {a: {x: delta, y: gaps}}", "unknown outcome 'gaps'; the nearest is 'gap'"),
        ("figures: {a: {x: delta, y: calls_to_0.2}}", "the nearest is 'calls_to_0.1'"),
        ("figures: {a: {x: delta, colour: gap}}", "the nearest is 'color'"),
        ("figures: {a: {x: delta, color: gap}}", "x and y must be two parameters"),
        ("figures: {a: {x: mu, where: {delta: 0.5}}}", "unknown value of delta"),
        ("figures: {../a: {x: delta}}", "becomes a file"),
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
