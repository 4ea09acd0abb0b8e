"""The researcher's loop: reading a study, comparing two, merging them, and figures for print."""

import io
import json
import shutil

import numpy as np
import pandas as pd
import pytest
from helpers import FIXTURES, numbers, run, sphere, study_in_process
from matplotlib.backends.backend_agg import FigureCanvasAgg

import plgd
from plgd._analysis.change import change_between
from plgd._cli import main
from plgd._report.names import in_print

QUADRATICS = {"name": "quadratic", "mu": [0.01, 0.1, 0.3], "n": 10}
DESCENT = """
    for k in range(60):
        for _ in range(PAYS): g = oracle.gradient(x)
        x = x - step * g
        yield (x, {"restarts": k // 10, "step": step}) if k else x
"""


def study(folder, solvers="constant", problems=QUADRATICS, noise=None, **top):
    experiment = {"problems": problems, "noise": noise or sphere(1e-4), "solvers": solvers}
    return study_in_process(
        folder, {"seeds": 3, "max_steps": 100, **top, "experiments": [experiment]}
    )


@pytest.fixture
def descent(own):
    return lambda pays=1: own(DESCENT, "oracle, x, step=1.0", f"PAYS = {pays}\n")


def test_read_study_has_a_column_for_every_parameter(tmp_path, descent, own):
    problem = own(
        "return plgd.Problem(lambda x: x @ x / 2, lambda x: x, [9] * n)", "n=2", file="p.py"
    )
    solvers = [descent() | {"step": [0.5, 1.0]}, {"name": "adaptive-l-delta", "tau": [1, 2]}]
    folder = study(tmp_path / "s", solvers, problem | {"n": [2, 3]}, sphere(0), seeds=1)
    for path in tmp_path.glob("*.py"):
        path.unlink()
    found = plgd.read_study(str(folder))
    assert found.runs["n"].tolist() == [2] * 4 + [3] * 4
    assert found.summary["step"].fillna(0).tolist() == [0.5, 1, 0, 0] * 2
    assert found.summary["tau"].fillna(0).tolist() == [0, 0, 1, 2] * 2
    for name in ("runs", "summary"):
        stored = pd.read_csv(folder / f"{name}.csv").drop(columns="format_version")
        assert list(stored) == list(getattr(found, name))
        assert stored["step"].equals(getattr(found, name)["step"])
    # An earlier release kept the default n = 2 only in the label.
    plan = json.loads((folder / "study.json").read_text())
    for cell in plan["cells"]:
        del cell["defaults"]
    (folder / "study.json").write_text(json.dumps(plan))
    assert plgd.read_study(folder).runs["n"].tolist() == [2] * 4 + [3] * 4
    assert "steps" not in vars(found)
    own_steps = found.steps.query("solver == 'mine step=0.5' and n == 3")
    assert own_steps["gap"].iloc[:3].tolist() == pytest.approx([121.5, 121.5 / 4, 121.5 / 16])
    assert own_steps["restarts"].tolist()[2:] == [k // 10 for k in range(1, 60)]
    assert own_steps["restarts"].iloc[:2].isna().all()
    assert set(own_steps["solver_step"].dropna()) == set(own_steps["solver_step_option"]) == {0.5}


def test_read_study_opens_format_1_and_writes_nothing(tmp_path):
    folder = shutil.copytree(FIXTURES / "format-1", tmp_path / "old")
    before, stored = set(folder.rglob("*")), pd.read_csv(folder / "runs.csv")
    found = plgd.read_study(folder)
    assert found.runs["gap"].tolist() == pytest.approx(stored["f"].tolist())
    assert len(found.summary) == 2
    assert set(found.runs["n"]) == {10}
    assert len(found.steps) == (stored["iterations"] + 1).sum()
    assert found.figure("gap-quadratic").axes[0].get_ylabel() == "f − f*"
    assert set(folder.rglob("*")) == before


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("{'note': 'text'}", "must be a number"),
        ("{3: 1}", "cannot name"),
        ("{str(k): k for k in range(99)}", "at most 30"),
    ],
)
def test_what_cannot_go_into_a_trace_is_named(own, given, message):
    assert message in run("quadratic", sphere(0), own(f"yield x, {given}"))[0].message


def test_compare_finds_an_edit_that_doubles_the_calls(tmp_path, descent, capsys):
    folders = [study(tmp_path / f"v{k}", [descent(k), "constant"], noise=sphere(0)) for k in (1, 2)]
    rows = change_between(*folders).rows.query("target == 0.001").set_index("solver")
    assert rows["verdict"].to_dict() == {"mine": "worse", "constant": "same"}
    assert rows.loc["mine", ["ratio", "low", "high"]].tolist() == pytest.approx([2, 2, 2])

    assert main(["compare", *map(str, folders[::-1])]) == 0
    printed = capsys.readouterr().out
    for text in (printed, (folders[0] / "compare.html").read_text()):
        assert "mine is better in calls to τ = 0.1" in text
        assert "constant is unchanged." in text
        assert "0.5 (0.5–0.5)" in text


def test_compare_sees_a_solver_that_now_crashes_at_its_end(tmp_path, own, capsys):
    folders = [study(tmp_path / end[0], own(f"yield 0 * x\n{end}")) for end in ("return", "1 / 0")]
    assert main(["compare", *map(str, folders)]) == 0
    printed = " ".join(capsys.readouterr().out.split())
    assert "It failed in 0 runs before, and in 9 after" in printed and "unchanged" not in printed


def test_compare_uses_one_least_value_and_needs_common_cases(tmp_path, own, capsys):
    body = """
        f = np.polynomial.Polynomial([0, 1 / 4, -2, 0, 1])
        return plgd.Problem(f, f.deriv(), [1.2])
    """
    problem = own(body, "", file="wells.py")
    lower, _, upper = np.sort(np.roots([4, 0, -4, 1 / 4]))
    folders = [study(tmp_path / f"{k}", own(f"yield 0 * x + {k}"), problem) for k in (upper, lower)]
    assert change_between(*folders).rows["verdict"].tolist() == ["better"] * 5
    assert main(["compare", str(folders[0]), str(study(tmp_path / "other"))]) == 2
    assert "no solver, setting and seed in common" in capsys.readouterr().err


def test_merged_parts_equal_the_whole(workdir):
    both = ["constant", "adgd"]
    parts = [
        study(workdir / "a", "constant", seeds=[0, 1], timing_share=0.2),
        study(workdir / "b", "constant", seeds=[1, 2]),  # seed 1 is in both
        study(workdir / "c", "adgd"),
    ]
    assert main(["merge", *map(str, parts), "-o", str(workdir / "all")]) == 0
    merged, whole = (
        numbers(folder).sort_values(["setting", "solver", "seed"], ignore_index=True)
        for folder in (workdir / "all", study(workdir / "whole", both))
    )
    pd.testing.assert_frame_equal(merged, whole)
    assert len(plgd.read_study(workdir / "all").steps) == len(
        plgd.read_study(workdir / "whole").steps
    )
    assert set(pd.read_csv(workdir / "all/runs.csv")["timed"]) == {"alone"}


def test_merge_tells_apart_what_had_one_label(workdir):
    parts = [study(workdir / f"{t}", {"name": "adaptive-l-delta", "tau": t}) for t in (1, 2)]
    assert (
        main(["merge", *map(str, [*parts, FIXTURES / "format-1"]), "-o", str(workdir / "m")]) == 0
    )
    runs = pd.read_csv(workdir / "m/runs.csv")
    assert set(runs["solver"]) == {"adaptive-l-delta", "adaptive-l-delta tau=2", "constant"}
    assert len(runs) == 9 + 9 + 4


@pytest.mark.parametrize(
    ("pays", "top", "message"),
    [
        (2, {}, "has other results"),
        (2, {"seeds": [7]}, "two versions of"),
        (1, {"max_steps": 9}, "budgets"),
    ],
)
def test_merge_refuses_a_conflict(tmp_path, descent, capsys, pays, top, message):
    first = study(tmp_path / "a", descent())
    second = study(tmp_path / "b", descent(pays), **top)
    for output, expected in ((tmp_path / "m", message), (first, "name a new folder")):
        assert main(["merge", str(first), str(second), "-o", str(output)]) == 2
        assert expected in capsys.readouterr().err
    assert not (tmp_path / "m").exists()


@pytest.mark.parametrize(
    ("number", "text"),
    [
        (0.01, "0.01"),
        (1e-7, "10⁻⁷"),
        ("0.0001", "10⁻⁴"),
        (2.5e-5, "2.5·10⁻⁵"),
        (128, "128"),
        ("e.csv", "e.csv"),
    ],
)
def test_numbers_in_print(number, text):
    assert in_print(number) == text


def fits(figure):
    renderer = FigureCanvasAgg(figure).get_renderer()
    figure.draw(renderer)
    labels = [
        t
        for a in figure.axes
        for t in (a.title, a.xaxis.label, a.yaxis.label, *a.texts)
        if t.get_text()
    ]
    boxes = [artist.get_window_extent(renderer) for artist in (*labels, *figure.legends)]
    return all(figure.bbox.padded(1).contains(*corner) for box in boxes for corner in box.corners())


@pytest.fixture(scope="module")
def wide(workdir_factory):
    problems = {"name": "quadratic", "mu": [0.01, 0.1, 0.2, 0.4, 0.9]}
    solvers = ["adaptive-l-delta", {"name": "constant", "L": 0.3}]  # which diverges
    folder = workdir_factory.mktemp("wide")
    return study(folder, solvers, problems, sphere([0, 1e-7, 1e-4]), max_steps=400)


@pytest.mark.parametrize(
    ("width", "style"), [(7, None), (3.3, None), (7, "ggplot"), (4, "classic")]
)
def test_every_figure_fits_its_page(wide, width, style):
    found = plgd.read_study(wide)
    for name in found.figures:
        figure = found.figure(name, width=width, style=style)
        assert figure.get_figwidth() == width and figure.get_figheight() <= 9
        assert fits(figure), name
        assert not figure.texts  # the caption is beside it


def test_no_setting_is_dropped_and_titles_are_for_print(wide):
    found = plgd.read_study(wide)
    assert found.caption("gap-quadratic").endswith("Page 1 of 2.")
    pages = [found.figure("gap-quadratic", page=page) for page in (1, 2)]
    titles = [axes.get_title() for figure in pages for axes in figure.axes]
    assert len(set(titles)) == 15
    assert titles[:2] == ["μ = 0.01, no added noise", "μ = 0.01, Δ = 10⁻⁷"]
    with pytest.raises(plgd.InputError, match="from 1 to 2"):
        found.figure("gap-quadratic", page=3)
    pages[0].savefig(pdf := io.BytesIO(), format="pdf")
    assert b"/Type3" not in pdf.getvalue()


def test_a_diverging_run_leaves_its_panel(wide):
    axes = plgd.read_study(wide).figure("gap-quadratic").axes[1]
    (mark,) = (line for line in axes.lines if line.get_marker() == "^")
    (curve,) = (
        n for n in axes.lines if n.get_color() == mark.get_color() and n.get_label()[0] != "_"
    )
    (x, y), top = curve.get_data(), axes.get_ylim()[1]
    assert y[x < mark.get_xdata()[0]].max() < top < np.nanmax(y)


def test_a_single_panel_and_a_title_that_no_font_has(workdir, capsys):
    (workdir / "mine.mplstyle").write_text("axes.facecolor: yellow\nfont.family: serif\n")
    look = {"figure_style": str(workdir / "mine.mplstyle"), "figure_width": 3.3}
    folder = study(workdir / "s", problems={"name": "quadratic", "title": "Яα \U0002b740"}, **look)
    assert main(["report", str(folder)]) == 0
    assert "no installed font has \U0002b740," in capsys.readouterr().err
    assert "$f - f^*$" in (folder / "figures/gap-quadratic.txt").read_text()
    with pytest.warns(UserWarning, match="no installed font"):
        figure = plgd.read_study(folder).figure("convergence-quadratic")
    (axes,) = figure.axes
    assert axes.get_facecolor() == (1, 1, 0, 1)
    assert figure.get_figwidth() == 3.3
    axes.set_title("")
    assert fits(figure)
    with pytest.raises(plgd.InputError, match="neither a style file nor one of"):
        study(workdir / "t", figure_style="ggplto")
