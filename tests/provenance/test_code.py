"""The code that a step is said to run is compared with the code that Python really loads."""

import subprocess
import sys

from helpers import sphere

from plgd._pipeline.planner import plan_study
from plgd._provenance.code import modules_run_by
from plgd._study.config import parse_study

LIST_MODULES = """
import sys
from plgd._pipeline.steps import main
assert main(sys.argv[1:]) == 0
print(*(name for name in sys.modules if name.startswith("plgd.")))
"""


def test_every_module_that_a_step_loads_is_in_its_digest(tmp_path):
    problem = {"name": "logistic", "samples": 40, "features": 6, "rank": 3}
    experiment = {"problems": problem, "noise": sphere(0.1), "solvers": "adgd"}
    study = parse_study({"seeds": 2, "compiled": False, "experiments": [experiment]})
    snapshot = plan_study(study, tmp_path / "results", tmp_path / "state")
    (manifest,) = tmp_path.glob("state/traces/**/*.manifest")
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
            command, cwd=tmp_path, check=True, capture_output=True, text=True
        ).stdout.split()
        assert f"plgd._pipeline.steps.{step}" in loaded
        known = modules_run_by(f"plgd._pipeline.steps.{step}") | of_parts
        assert set(loaded) - known == set(), step
