"""Traces are read together only if each of their parts has one version."""

import shutil
from pathlib import Path

import pytest
from helpers import batches_of, study_in_process

import plgd
from plgd._analysis.change import change_between
from plgd._analysis.merge import merge_studies
from plgd._cli import main
from plgd._pipeline.solving import make_traces
from plgd._provenance.sources import Sources, code_hash

# No edit below changes f(x₀).
FILES = {
    "u.py": """
import numpy as np, plgd, helper
from lib import tools
WIDTH, = [1.0]
STEP = 0.5
def bowl():
    c = np.loadtxt("c" + ".t" + "xt")
    return plgd.Problem(lambda x: (x - c) @ (x - c) * WIDTH, lambda x: 2 * (x - c), 0 * c, f_star=0)
def jitter(g):
    return g + helper.SIZE
def gd(oracle, x, copy=1):
    yield x - STEP * tools.half(oracle.gradient(x)) * float(open("rate").read())
""",
    "helper.py": "SIZE = 0.1\nUNUSED = 1\n",
    "lib/tools.py": "def half(v):\n    return v / 2\n",
    "c.txt": "1 2",
    "rate": "1.0",
    "d.csv": "a,y\n1,0\n2,1\n3,0\n",
}
BOWL, JITTER, GD = ({"name": name, "file": "u.py"} for name in ("bowl", "jitter", "gd"))
LOGISTIC = {"name": "logistic", "data": "d.csv", "label": "y", "l2": 0.1}


def config(seeds, solvers=GD):
    experiment = {"problems": [BOWL, LOGISTIC], "noise": JITTER, "solvers": solvers}
    return {"seeds": seeds, "compiled": False, "max_steps": 3, "experiments": [experiment]}


@pytest.fixture(scope="module")
def first(workdir_factory):
    folder = workdir_factory.mktemp("versions")
    (folder / "lib").mkdir()
    for name, text in FILES.items():
        (folder / name).write_text(text)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        study_in_process(Path("old"), config([0], GD | {"copy": [1, 2]}))
    return folder


@pytest.fixture
def edit(first, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(first, tmp_path / "copy"))
    return lambda name, old, new: Path(name).write_text(FILES[name].replace(old, new))


@pytest.mark.xdist_group("versions")
@pytest.mark.parametrize(
    ("name", "old", "new", "part"),
    [
        ("d.csv", "3,0", "4,0", "problem logistic"),
        ("c.txt", "1 2", "2 1", "problem bowl"),
        ("u.py", "2 * (x - c)", "3 * (x - c)", "problem bowl"),
        ("helper.py", "0.1", "10.0", "noise model jitter"),
        ("u.py", "0.5", "0.25", "solver gd"),
        ("lib/tools.py", "v / 2", "v / 40", "solver gd"),
        ("rate", "1.0", "0.10", "solver gd"),
        ("helper.py", "UNUSED = 1", "def more(): pass", None),
    ],
)
def test_merge_and_compare_name_the_file_that_differs(edit, name, old, new, part):
    edit(name, old, new)
    folders = Path("old"), study_in_process(Path("new"), config([1], GD | {"copy": [1, 2]}))
    refusal = pytest.raises(plgd.InputError, match=f"on the {part}.* two versions of {name}")
    if part:
        with refusal:
            merge_studies(folders, Path("all"))
    else:
        assert main(["merge", "old", "new", "-o", "all"]) == 0
        assert len(plgd.read_study("all").runs) == 8
    # The seeds differ, so a comparison that gets past the check finds nothing in common.
    may_be_compared = part in ("solver gd", None)
    with pytest.raises(plgd.InputError, match="in common") if may_be_compared else refusal:
        change_between(*folders)


@pytest.mark.xdist_group("versions")
@pytest.mark.parametrize(("name", "old"), [("lib/tools.py", "2"), ("d.csv", "3")])
def test_a_study_that_is_half_solved_again_is_not_reported(edit, capsys, name, old):
    batches = batches_of(config([0], GD | {"copy": [1, 2]}))
    edit(name, old, "40")
    make_traces(Path("old"), dict([batches.popitem()]))
    assert main(["report", "old"]) == 2
    assert f"old has runs from two versions of {name}" in capsys.readouterr().err
    with pytest.raises(plgd.InputError, match="two versions"):
        plgd.read_study("old")


@pytest.mark.parametrize(
    ("source", "matters"),
    [
        ("K = 1\ndef f(): return K", True),
        ("K = 1\ndef g(): return K\ndef f(): return g", True),
        ("K = 1\ndef f(): return globals()['K']", True),
        ("T = {}\nT['k'] = 1\ndef f(): return T", True),
        ("T = []\ndef add(g): T.append(g)\n@add\ndef g(): return 1\ndef f(): return T", True),
        ("class A:\n k = 1\nclass B(A): pass\nf = B", True),
        ("import other\ndef f(): return other.K", True),
        ("import other as o\ndef f(): return getattr(o, 'K')", True),
        ("from other import *\ndef f(): return K", True),
        ("def f():\n from other import K as k\n return k", True),
        ("import other\ndef f(): pass", True),
        ("import pack.inner\ndef f(): return pack.inner.K", True),
        ("from pack import K\ndef f(): return K", True),
        ("import numpy as np\nK = np.random.rand(1)\ndef f(): return np", True),
        ("import torch\ndef g(a=torch.manual_seed(1)): pass\ndef f(): pass", True),
        ("import importlib, other\ndef f(): importlib.import_module('other')\ng = other.J", True),
        ("K = 1\ndef f(table): return table.query('a > @K')", True),
        ("import patch1\ndef f(): pass", True),
        ("K = 1\ndef f(): pass\ndef g(): return K", False),
        ("import numba\n@numba.njit\ndef g(a=1): pass\ndef f(): pass", False),
        ("import numpy as np\nK = np.sqrt(1)\ndef f(): return np", False),
        ("import other\ndef f(): return other.J\ndef g(): return other.K", False),
        ("from pack import inner\ndef f(): return inner.J", False),
        ("def f(): pass\nif __name__ == '__main__': print(1)", False),
        ("def f():\n 'Step 1.'\n pass  # 1", False),
    ],
)
def test_a_functions_code_is_what_it_can_reach(tmp_path, source, matters):
    (tmp_path / "pack").mkdir()
    files = {"u.py": source, "pack/__init__.py": "from .inner import K"}
    files |= dict.fromkeys(("other.py", "pack/inner.py"), "K = 1\nJ = 2")

    def hashes(number):
        for name, text in files.items():
            (tmp_path / name).write_text(text.replace("1", number))
        return Sources().code_of(str(tmp_path / "u.py"), "f").hashes

    assert (hashes("1") != hashes("3")) == matters


def test_comments_docstrings_and_layout_do_not_change_a_file(tmp_path):
    def state(text, encoding="utf-8"):
        (tmp_path / "u.py").write_text(text, encoding)
        return code_hash(str(tmp_path / "u.py"))

    plain = state("def f(x): return 'a' * x")
    assert plain == state('"""Δ."""\r\ndef f(x):  # é\r\n\t"Doc."\r\n\treturn ("a"*x)', "utf-8-sig")
    assert plain not in (state("def f(x): return 'b' * x"), state("def f(x): return x * 'a'"))
    assert state("'1'\nK = __doc__") != state("'2'\nK = __doc__")
