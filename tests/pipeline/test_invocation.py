"""Each use of Snakemake's internals, on the real Snakemake."""

import json
import re

import pytest
from helpers import snakemake

PROBE = """import json, os
from plgd._pipeline.invocation import Invocation
os.environ["NAMED"] = "1"
envvars: "NAMED"
it = Invocation(workflow)
early = "is_main_process has_storage_provider deletes_all_output local_cores declared_variables"
early += " command_line_config command_line_files all_config_files"
seen = {name: getattr(it, name) for name in early.split()} | {"prefixed": it.with_prefix("a")}
def probe(wildcards):
    seen.update(
        only_touches=it.only_touches,
        executes_jobs=it.executes_jobs,
        made=[it.some_rule_makes(name) for name in (it.with_prefix("a"), "b")],
        forces=[it.forces_rule("one"), it.forces_rule("other"), it.forces_file("a")],
    )
    print("SEEN", json.dumps(seen, default=os.path.basename))
    return it.without_prefix("c.yaml")
rule one:
    input: probe
    output: "a"
    shell: "touch {output}"
"""
OUTER = """configfile: "c.yaml"
module inner:
    snakefile: "probe.smk"
    config: config
    prefix: "below"
use rule * from inner as their_*
"""


@pytest.fixture
def seen(workdir):
    for name, text in {"probe.smk": PROBE, "outer.smk": OUTER, "c.yaml": "k: 1"}.items():
        (workdir / name).write_text(text)

    def ask(*arguments, snakefile="probe.smk"):
        printed = snakemake(workdir, *arguments, snakefile=snakefile)
        return json.loads(re.search("SEEN (.*)", printed)[1])

    return ask


def test_a_local_run(seen):
    assert seen("--jobs", "2", "--forcerun", "a", "--config", "nn=3", "--configfile", "c.yaml") == {
        **{"is_main_process": True, "has_storage_provider": False, "deletes_all_output": False},
        **{"local_cores": 2, "declared_variables": ["NAMED"], "command_line_config": {"nn": 3}},
        **{"command_line_files": ["c.yaml"], "all_config_files": ["c.yaml"], "prefixed": "a"},
        **{"only_touches": False, "executes_jobs": True, "made": [True, False]},
        "forces": [False, False, True],
    }


def test_a_module_with_a_prefix(seen):
    found = seen("-n", "--forcerun", "their_one", "--configfile", "c.yaml", snakefile="outer.smk")
    assert (found["prefixed"], found["command_line_files"]) == ("below/a", [])
    assert found["forces"] == [True, False, False]


@pytest.mark.parametrize(
    ("flags", "name", "value"),
    [
        ("--delete-all", "deletes_all_output", True),
        ("--touch", "only_touches", True),
        ("--dag", "executes_jobs", False),
        ("-n --mode remote", "is_main_process", False),
        ("-n --profile cluster", "local_cores", 0),
    ],
)
def test_a_flag(seen, tmp_path, flags, name, value):
    (tmp_path / "cluster").mkdir()
    (tmp_path / "cluster/config.yaml").write_text("executor: slurm\njobs: 9")
    assert seen(*flags.split())[name] == value
