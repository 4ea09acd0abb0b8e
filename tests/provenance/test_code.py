"""The code that a step is said to run is compared with the code that Python really loads."""

import ast
import subprocess
import sys
import tokenize

from helpers import ROOT, sphere

from plgd._pipeline.planner import plan_study
from plgd._provenance.code import modules_run_by, without_prose
from plgd._study.config import parse_study

SCHEDULING = "plgd._pipeline.steps", "plgd._workers.worker"
LIST_MODULES = """
import sys
from plgd._pipeline.steps import main
assert main(sys.argv[1:]) == 0
print(*(name for name in sys.modules if name.startswith("plgd.")))
"""


def test_every_module_that_a_step_loads_is_in_its_digest(workdir):
    problem = {"name": "logistic", "samples": 40, "features": 6, "rank": 3}
    experiment = {"problems": problem, "noise": sphere(0.1), "solvers": "adgd"}
    study = parse_study({"seeds": 2, "compiled": False, "experiments": [experiment]})
    snapshot = plan_study(study, workdir / "results", workdir / "state")
    (manifest,) = workdir.glob("state/traces/**/*.manifest")
    # An edit to a part makes its traces stale, and with them all later steps.
    of_parts = modules_run_by(*(part.definition.module for part in study.cells[0].spec.parts))
    for step in ("plan", "solve", "reference", "retime", "summarize", "report"):
        command = [
            sys.executable,
            "-c",
            LIST_MODULES,
            step,
            manifest if step == "solve" else snapshot,
        ]
        loaded = subprocess.run(
            command, cwd=workdir, check=True, capture_output=True, text=True
        ).stdout.split()
        assert f"plgd._pipeline.steps.{step}" in loaded
        # Starting a job and supervising its worker decide no result.
        known = modules_run_by(f"plgd._pipeline.steps.{step}", *SCHEDULING) | of_parts
        assert set(loaded) - known == set(), step


def test_only_comments_and_docstrings_are_left_out_of_plgds_code():
    for path in ROOT.glob("plgd/**/*.py"):
        source = path.read_text()
        lines = source.splitlines(keepends=True)
        docstrings = {
            (node.lineno, node.col_offset)
            for node in ast.walk(ast.parse(source))
            if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
        }
        code = [
            token.string
            for token in tokenize.generate_tokens(iter(lines).__next__)
            if token.type != tokenize.COMMENT
            and not (token.type == tokenize.STRING and token.start in docstrings)
        ]
        assert "".join(without_prose(path).split()) == "".join("".join(code).split()), path
