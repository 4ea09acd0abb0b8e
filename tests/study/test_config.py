import json
import re

import pytest
import yaml
from helpers import ROOT, batches_of, sphere
from hypothesis import given
from hypothesis import strategies as st

import plgd
from plgd._core.files import slug
from plgd._noise import NOISE_MODELS
from plgd._paper.published import printed_row_of, printed_rows
from plgd._pipeline.manifests import read_manifest
from plgd._pipeline.planner import plan_study
from plgd._problems import PROBLEMS
from plgd._solvers import SOLVERS
from plgd._spec.spec import Spec
from plgd._study.config import parse_study
from plgd._study.config_file import complete_config, read_config_file
from plgd._study.labels import labels_of


def config(top=(), **experiment):
    base = {"problems": "quadratic", "noise": sphere(0.1), "solvers": "constant"}
    return {"experiments": [base | experiment], **dict(top)}


def jobs(*arguments, **experiment):
    return batches_of(config(*arguments, **experiment))


def shipped(name):
    return parse_study(read_config_file(ROOT / f"config/{name}.yaml")).cells


def test_the_default_config_is_the_paper():
    cells = shipped("config")
    assert len(cells) == 63
    assert {printed_row_of(cell.spec) for cell in cells} == set(printed_rows().values())
    assert {len(cell.seeds) for cell in cells} == {11}


def test_the_shipped_configs_cover_what_they_say():
    smoke, real = ({c.spec.problem.name for c in shipped(name)} for name in ("smoke", "real"))
    assert smoke | real == PROBLEMS.keys() - {"cutest"}
    solvers = SOLVERS.keys() - {"minuit"}
    assert {c.spec.solver.name for c in shipped("smoke")} == solvers
    pairs = {(c.spec.noise.name, c.spec.solver.name) for c in shipped("noise")}
    assert pairs == {(noise, solver) for noise in NOISE_MODELS for solver in solvers}
    assert len({c.spec.problem.parameters["id"] for c in shipped("cutest")}) == 197
    assert len({repr(c.spec.parts[:2]) for c in shipped("peers")}) == 21


def test_one_value_has_one_path():
    spellings = ["1e-4", 0.0001, "1.0E-4", [1e-4, "0.00010"]]
    assert len({path for delta in spellings for path in jobs(noise=sphere(delta))}) == 1
    assert jobs(problems={"name": "Quadratic", "n": "1e2", "mu": 0.01}) == jobs()


@given(st.floats(0, 1e300), st.floats(1e-300, 1), st.sets(st.integers(0, 99), min_size=1))
def test_jobs_survive_the_round_trip_and_paths_are_safe(tmp_path_factory, delta, mu, seeds):
    given = config(
        {"seeds": list(seeds), "settings_per_job": 1},
        noise=sphere(repr(delta)),
        problems={"name": "quadratic", "mu": mu},
    )
    study = parse_study(given)
    found = batches_of(given)
    assert batches_of(json.loads(json.dumps(study.config))) == found
    assert [seed for job in found.values() for seed in job.seeds] == sorted(seeds)
    state = tmp_path_factory.mktemp("state")
    plan_study(study, state / "results", state)
    for path, job in found.items():
        listed = read_manifest(state / f"{path}.manifest").batches[path]
        assert Spec.from_dict(listed.spec) == job.spec
        assert listed.seeds == job.seeds
        assert float(re.search(r"delta=([^/]+)", path)[1]) == delta


@given(st.text())
def test_any_text_becomes_one_safe_path_part(text):
    assert re.fullmatch(r"[\w+=][\w.+=-]{0,79}", slug(text), re.ASCII)


def test_more_seeds_or_settings_keep_the_old_jobs():
    before = jobs({"seeds": 4, "seeds_per_job": 2})
    after = jobs({"seeds": 6, "seeds_per_job": 2}, noise=sphere([0.1, 0.2]))
    assert before.items() <= after.items()
    assert len(after) == 6
    assert len(jobs({"seeds": 5, "seeds_per_job": 1}, seeds_per_job=2)) == 5
    assert len(jobs({"seeds": 5}, seeds_per_job=2)) == 3


def test_any_parameter_is_an_axis_and_labels_show_what_varies():
    study = parse_study(
        config(
            problems={"name": "quadratic", "n": [10, 100]},
            solvers=[
                {"name": "adaptive-l-delta", "tau": [1, 2], "L0": 3},
                {"name": "constant", "L": 5, "title": "mine"},
            ],
        )
    )
    assert labels_of(study.cells) == [
        (f"quadratic n={n}", "sphere delta=0.1", solver)
        for n in (10, 100)
        for solver in ("adaptive-l-delta tau=1", "adaptive-l-delta tau=2", "mine")
    ]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (config({"seed": 3}), "config: unknown key 'seed'; the nearest is 'seeds'"),
        (config(solver="cg"), r"experiments\[0\]: unknown key 'solver'; the nearest is 'solvers'"),
        (config(solvers=["cg", "constnt"]), r"\.solvers\[1\]: unknown solver .* 'constant'"),
        (config(problems="trigg"), r"\.problems: unknown problem 'trigg'; the nearest is 'trig'"),
        (config(problems={"name": "trig", "mm": 1}), "unknown key 'mm'; the nearest is 'm'"),
        (config(problems={"mu": 1}), "needs a name"),
        (config(noise=sphere([0.1, -1])), r"\[0\]\.noise: delta must be at least 0, not -1"),
        (config(noise=sphere([])), r"\.noise\.delta: is missing or empty"),
        (config(noise=sphere("0,1")), "write decimals with a point"),
        (config(noise=sphere(float("nan"))), "finite"),
        (config(noise=sphere(True)), "finite number, not True"),
        (config(noise="sphere"), "needs the parameter delta"),
        (config(solvers=[]), r"\.solvers: is missing or empty"),
        (config(max_steps=1.5), "max_steps must be a whole number"),
        (config(problems={"name": "logistic", "data": "absent.csv"}), "no file 'absent.csv'"),
        (config({"seeds": 0}), "seeds must be at least 1"),
        (config({"settings_per_job": 0}), "settings_per_job must be at least 1"),
        (config({"timing_share": -1}), "timing_share must be at least 0"),
        (config({"max_job_minutes": "4h"}), "max_job_minutes must be a number"),
        (config({"name": "../x"}), "becomes a folder"),
        (config({"format_version": 2}), "needs a newer plgd"),
        ({"experiments": []}, "experiments: is missing or empty"),
        ({"experiments": ["trig"]}, "must be a mapping"),
        ({"experiments": [config(max_steps=n)["experiments"][0] for n in (1, 2)]}, "appears twice"),
        (config({"seeds": 10**12}), "at most 5,000,000"),
        (config({"seeds": 10**6, "seeds_per_job": 1}), "Raise seeds_per_job"),
        (config(problems={"name": "trig", "m": [1] * 9999, "n": [2] * 9999}), "the limit is"),
    ],
)
def test_a_bad_config_names_the_place(given, message):
    with pytest.raises(plgd.InputError, match=message):
        parse_study(given)


ALIAS_BOMB = "a0: &a0 [1]\n" + "".join(
    f"a{i + 1}: &a{i + 1} [{f'*a{i},' * 50}]\n" for i in range(6)
)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seeds: 1\nseeds: 2\n", "line 2: 'seeds' is given twice"),
        ('{"seeds": 1, "seeds": 2}', "'seeds' is given twice"),
        ("delta: [0,01]\n", "write 0,01 with a point"),
        ("a:\n\t- b\n", "line 2: .*not tabs"),
        ("a: " + "[" * 5000 + "]" * 5000, "nested more than"),
        ("a: &a [*a]", "nested more than"),
        (ALIAS_BOMB, "more than 100,000 values"),
        ("", "a config is a mapping"),
    ],
    ids=range(8),
)
def test_a_bad_file_is_refused(tmp_path, text, message):
    (tmp_path / "c.yaml").write_text(text)
    with pytest.raises(plgd.InputError, match=message):
        read_config_file(tmp_path / "c.yaml")


def test_a_config_saved_on_windows(tmp_path):
    (tmp_path / "c.yaml").write_bytes("name: étude\r\nseeds: 3\r\n".encode("utf-8-sig"))
    assert read_config_file(tmp_path / "c.yaml") == {"name": "étude", "seeds": 3}


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        *((f'"{text}"', text) for text in ("2024_01", "007", "1.10", "12e4", "nan", "true")),
        ("['1e-4', 1e-3]", ["1e-4", 1e-3]),
        *(("1e-4", 1e-4), ("-.5", -0.5), ("09", 9), ("word", "word")),
    ],
)
def test_quoted_text_stays_text_and_1e_4_is_a_number(tmp_path, own, typed, expected):
    file = own("yield x", "oracle, x, tag, step, count=1")["file"]
    entry = f"{{name: mine, file: {file}, tag: [{typed}], step: 1e-4, count: '7'}}"
    (path := tmp_path / "s.yaml").write_text(f"experiments: [{{problems: trig, solvers: {entry}}}]")
    as_snakemake_reads_it = yaml.safe_load(path.read_text())
    (cell,) = parse_study(complete_config(as_snakemake_reads_it, [path])).cells
    assert repr(cell.spec.solver.parameters) == repr({"tag": expected, "step": 1e-4, "count": 7})


def test_text_from_a_snakefile_stays_text_and_the_command_line_gives_numbers(own):
    solver = own("yield x", "oracle, x, tag, step") | {"tag": "2024_01", "step": "1e-4"}
    config = {"experiments": [{"problems": "trig", "solvers": solver}]}
    for typed, tag in (({}, "2024_01"), (config, 202401)):
        (cell,) = parse_study(complete_config(config, [], [typed])).cells
        assert cell.spec.solver.parameters == {"tag": tag, "step": 1e-4}


@pytest.mark.parametrize(
    ("cost", "problems", "known"),
    [("time", "trig", "seconds$"), ("inner", "trig", "seconds$"), ("epochs", "ode", "inner$")],
)
def test_a_cost_that_no_part_charges_is_refused(cost, problems, known):
    config = {"cost": cost, "experiments": [{"problems": problems, "solvers": "cg"}]}
    with pytest.raises(plgd.InputError, match=f"charges the cost {cost}. Its costs are .*{known}"):
        parse_study(config)
