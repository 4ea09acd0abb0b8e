"""The first screen, for studies whose true findings are known by construction."""

import pytest
from helpers import checks_of, judged, report_of

import plgd
from plgd._cli import main
from plgd._report.page.findings import findings
from plgd._report.picture import cost_picture, ending_picture

# It pays for a number of calls, and then jumps to `left` times x₀, unless it gives up.
JUMP = """
    for _ in range(fixed + each * x.size): oracle.gradient(x + 1)
    if crashes: raise ValueError
    if x.size > solves_from: yield left * x
    while stays: yield left * x
"""
BOWL = "return plgd.Problem(lambda x: x @ x, lambda x: 2 * x, [1] * m, f_star=0)"


@pytest.fixture
def jump(own):
    options = "fixed=1, each=0, left=0.0, solves_from=0, crashes=False, stays=False"
    entry = own(JUMP, f"oracle, x, {options}")
    return lambda title, **options: entry | {"title": title, **options}


@pytest.fixture
def bowl(own):
    return own(BOWL, "m=1", file="bowl.py") | {"title": "bowl"}


def lines(folder, problems, *solvers, **top):
    judged(folder, {"problems": problems, "solvers": list(solvers)}, **top)
    return findings(report_of(folder))


def test_there_is_a_verdict_and_a_line_for_each_problem(tmp_path, jump, bowl):
    problems = [bowl | {"m": [2, 5, 40]}, "rosenbrock"]
    assert lines(tmp_path, problems, jump("flat", fixed=100), jump("growing", each=10)) == [
        "Overall, no single solver is clearly ahead at the target τ = 10⁻⁷.",
        "On bowl, growing needs the fewest calls in 2 of 3 settings.",
        "On rosenbrock, growing needs the fewest calls.",
    ]


def test_many_problems_get_a_line_for_each_leader_and_both_measures_are_said(tmp_path, jump, bowl):
    problems = bowl | {"m": list(range(1, 21)), "different_problems": "m"}
    solvers = jump("hasty", fixed=10, solves_from=7), jump("steady", fixed=40)
    assert lines(tmp_path, problems, *solvers, seeds=1, targets=0.1) == [
        "Overall, no single solver is clearly ahead at the target τ = 0.1.",
        "hasty needs the fewest calls in 13 of 20 settings, but not clearly.",
        "steady needs the fewest calls in 7 of 20 settings.",
        "hasty needs fewer calls than steady when both reach τ = 0.1. But it gets there less "
        "often: in 13 of 20 cases, against 20.",
    ]


@pytest.mark.parametrize(
    ("rank_by", "failure"), [("cost", "missed every target"), ("gap", "diverged or failed")]
)
def test_nothing_is_ranked_if_every_run_fails(tmp_path, jump, bowl, rank_by, failure):
    (line,) = lines(
        tmp_path, bowl, jump("a", crashes=True), jump("b", crashes=True, fixed=2), rank_by=rank_by
    )
    assert line.startswith("Nothing is ranked") and failure in line
    assert "The first says: ValueError" in line
    assert checks_of(tmp_path)["Runs that failed"][0] == "6 of 6"
    (row,) = ending_picture(report_of(tmp_path)).groups["bowl"]
    assert [tile.text for tile in row.tiles] == ["failed"] * 2
    assert main(["report", str(tmp_path)]) == 0


def test_a_cell_that_missed_the_target_says_how_far_it_got(tmp_path, jump, bowl):
    (line,) = lines(tmp_path, bowl, jump("a", left=0.5), jump("b", left=0.01), targets=1e-6)
    assert "missed every target" in line
    (row,) = cost_picture(report_of(tmp_path)).groups["bowl"]
    assert [tile.text for tile in row.tiles] == ["τ=0.25", "τ=1.0e-4"]


def test_a_variant_that_tuning_passed_over_makes_no_finding_false(tmp_path, own):
    body = (
        "return plgd.Problem(lambda x: x @ x, lambda x: 2 * x, [1], f_star=0, metrics={'x': sum})"
    )
    grid = own("oracle.gradient(x)\nyield left * x", "oracle, x, left") | {"left": [0, 0.9]}
    (line,) = lines(tmp_path, own(body, "", file="p.py"), grid | {"show_best": "highest x"})
    assert line.startswith("Nothing is ranked: each solver shown here missed")


def test_spending_the_budget_is_a_normal_end_when_the_endings_are_ranked(tmp_path, jump, bowl):
    solvers = jump("low", left=0.5, stays=True), jump("high", left=0.6, stays=True)
    assert lines(tmp_path, bowl | {"m": [1, 2]}, *solvers, rank_by="gap") == [
        "Overall, low clearly ends lowest.",
        "On bowl, low ends lowest in both settings.",
    ]
    assert main(["report", str(tmp_path)]) == 0
    page = (tmp_path / "report.html").read_text()
    assert "Who ends lowest within 200 steps?" in page
    for absent in ("Who gets there first?", "False success", "Stop rules", "Profiles", "Stopped"):
        assert absent not in page.partition("<script")[0]
    assert "hit a budget" not in page and '"unfinished": true' not in page
    assert "cross" not in plgd.read_study(tmp_path).caption("gap-mine")
    assert (tmp_path / "figures/by-ending.pdf").exists()


def test_a_solver_that_breaks_down_is_named(tmp_path, jump, bowl):
    found = lines(tmp_path, bowl | {"m": [1, 2]}, jump("a"), jump("b", crashes=True), rank_by="gap")
    assert found[-1] == "b failed on at least half the seeds in 2 of 2 settings."


def test_a_grid_is_one_method_at_its_best_values(tmp_path, jump, bowl):
    adam = {"name": "adam", "tail": False, "step": [1e-9, 1e-8]}
    found = lines(tmp_path, bowl, jump("a", left=[0.9, 0.1, 0.5]), adam, rank_by="gap", max_steps=5)
    assert found[0] == "With each solver at its best left and step, a clearly ends lowest."
    assert found[2] == "On bowl, a with left = 0.1 ends lowest."
    assert "on the seeds that are shown" in found[3]
    (row,) = ending_picture(report_of(tmp_path)).groups["bowl"]
    assert row.tiles[0].text == "0.01 at left = 0.1" and len(row.tiles) == 2
    assert main(["report", str(tmp_path)]) == 0
    page = (tmp_path / "report.html").read_text()
    assert page.count("Adam, with") == 1 and "averag" not in page.partition("<script")[0]
    assert (tmp_path / "figures/grid-left.pdf").exists()


def test_equal_runs_have_no_winner(tmp_path, jump, bowl):
    solvers = jump("a", left=0.5), jump("b", left=0.5, solves_from=1)
    assert lines(tmp_path, bowl | {"m": [1, 2]}, *solvers, rank_by="gap")[-1] == (
        "On bowl, a ends lowest in 1 of 2 settings; a and b are level in first place in 1 of 2 "
        "settings."
    )


@pytest.mark.parametrize(
    ("left", "opening"), [(0.5, "a is the only solver that could"), (2, "Nothing")]
)
def test_there_is_no_win_by_walkover(tmp_path, jump, bowl, left, opening):
    (line,) = lines(tmp_path, bowl, jump("a", left=left), "constant", rank_by="gap")
    assert line.startswith(opening)
