"""Penalised regression on users' files, dense and sparse, against scikit-learn and closed forms."""

import bz2
import json
import re
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from helpers import ROOT, snakemake, spec, sphere
from sklearn.datasets import dump_svmlight_file
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.preprocessing import StandardScaler

import plgd
from plgd._cli import main
from plgd._problems import separation
from plgd._store.records import Batch
from plgd._study.resources import solve_request


def table(path, rows, columns, density, classes=True):
    rng = np.random.default_rng(0)
    X = scipy.sparse.random_array((rows, columns), density=density, rng=rng, format="csr")
    X = scipy.sparse.csr_matrix(X * np.geomspace(0.1, 30, columns))
    y = X @ (rng.standard_normal(columns) / np.geomspace(0.1, 30, columns)) + rng.logistic(
        size=rows
    )
    y = np.sign(y) if classes else y
    dump_svmlight_file(X, y, str(path), zero_based=False)
    return X[:, : X.indices.max() + 1], y


def solve(capsys, *arguments):
    code = main(["solve", *map(str, arguments), "--json"])
    return code, json.loads(capsys.readouterr().out)


@pytest.mark.parametrize("flags", ["", "--intercept", "--scale", "--intercept --scale"])
@pytest.mark.parametrize("shape", [(80, 6, 0.6), (400, 3000, 0.002)], ids=["dense", "sparse"])
@pytest.mark.parametrize("problem", ["logistic", "least-squares"])
def test_the_coefficients_are_scikit_learns(tmp_path, capsys, problem, shape, flags):
    X, y = table(tmp_path / "d", *shape, classes=problem == "logistic")
    code, result = solve(capsys, problem, "--data", tmp_path / "d", "--l2", 0.01, *flags.split())
    deviations = StandardScaler(with_mean=False).fit(X).scale_ if "scale" in flags else 1.0
    scaled, options = X.toarray() / deviations, {"fit_intercept": "intercept" in flags}
    if problem == "logistic":
        model = LogisticRegression(tol=1e-12, solver="newton-cg", **options)
    else:
        model = Ridge(**options)
    # Weights set the penalty, since scikit-learn 1.10 renames its parameter.
    model.fit(scaled, y, sample_weight=np.full(y.size, 1 / (0.01 * y.size)))
    expected = np.append(model.coef_.ravel() / deviations, np.ravel(model.intercept_))
    assert code == 0
    assert len(result["features"]) == len(result["x"])
    np.testing.assert_allclose(
        result["x"], expected[: X.shape[1] + options["fit_intercept"]], atol=1e-5, rtol=1e-5
    )


@pytest.mark.parametrize("shape", [(80, 6, 0.6), (400, 3000, 0.002)], ids=["dense", "sparse"])
@pytest.mark.parametrize(("name", "factor"), [("logistic", 0.25), ("least-squares", 1)])
def test_L_and_mu_follow_from_the_penalty(tmp_path, name, factor, shape):
    X, y = table(tmp_path / "d", *shape)
    curvatures = factor * np.linalg.svd(X.toarray(), compute_uv=False) ** 2 / y.size
    problem = plgd.make_problem(name, data=tmp_path / "d", l2=0.1)
    exact_mu = name == "least-squares" and shape[1] == 6
    assert problem.L == pytest.approx(curvatures[0] + 0.1)  # noqa: SIM300
    assert problem.mu == pytest.approx(0.1 + exact_mu * curvatures[-1])
    with_intercept = plgd.make_problem(name, data=tmp_path / "d", l2=0.1, intercept=True)
    assert (with_intercept.mu is not None) == exact_mu


def test_memory_follows_the_nonzeros_and_x(tmp_path, capsys):
    (tmp_path / "d").write_text("+1 1:1 1000000:1\n-1 1:2\n+1 1:3\n-1 1:1 1000000:2\n")
    main(["solve", "logistic", "--data", str(tmp_path / "d")])  # for its imports
    tracemalloc.start()
    code = main(["solve", "logistic", "--data", str(tmp_path / "d")])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert code == 0
    assert peak < 8 * 8e6
    assert "1,000,000 features" in capsys.readouterr().out


def test_a_column_in_billions_hides_no_other(tmp_path, capsys):
    rng = np.random.default_rng(0)
    X = np.column_stack(
        (rng.lognormal(26, 1, 50), rng.uniform(0, 0.3, 50), rng.uniform(20, 45, 50))
    )
    y = 60 + X @ [2e-14, -40, 0.3] + rng.standard_normal(50)
    pd.DataFrame(X, columns=["gdp", "rate", "age"]).assign(y=y).to_csv(tmp_path / "d", index=False)
    code, result = solve(
        capsys, "least-squares", "--data", tmp_path / "d", "--label", "y", "--intercept"
    )
    units = np.append(X.std(0), 1)
    expected = np.linalg.lstsq(np.column_stack((X, np.ones(50))) / units, y)[0] / units
    assert code == 0
    np.testing.assert_allclose(result["x"], expected, rtol=1e-8)


def test_plgd_solve_gives_minimizes_result(capsys):
    problem = plgd.make_problem("rosenbrock", n=4)
    direct, (_, printed) = (
        plgd.minimize(problem.fun, problem.x0, jac=problem.jac),
        solve(capsys, "rosenbrock", "--set", "n=4"),
    )
    del direct["hess_inv"]  # It is too large to print.
    assert {key: printed[key] for key in direct} == {
        k: np.asarray(v).tolist() for k, v in direct.items()
    }


def test_a_rare_feature_is_named_before_solving_and_l2_mends_it(tmp_path, capsys):
    (tmp_path / "d").write_text("+1 1:1 2:1\n-1 1:1\n+1 1:1\n-1 1:2\n+1 1:-1\n-1 1:-2\n")
    code, result = solve(capsys, "logistic", "--data", tmp_path / "d")
    assert code == 1
    assert result["status"] == 4
    assert result["nit"] == 0
    assert re.search("separable: feature '2' points to.*--l2", result["message"])
    assert solve(capsys, "logistic", "--data", tmp_path / "d", "--l2", "1e-3")[0] == 0


@pytest.mark.parametrize("kind", [np.array, scipy.sparse.csr_array])
def test_separation_is_found_exactly_or_left_open_within_its_limits(kind, monkeypatch):
    def warning(features):
        return separation.separation_warning(kind(features), labels, "abcd".__getitem__)

    data = np.random.default_rng(0).standard_normal((5000, 3))
    labels = np.sign(data @ [1, 2, 3])
    assert "a hyperplane in the features 'c', 'b', 'a'" in warning(data)
    data[4321] = -labels[4321] * (labels @ data) / 5000  # one row, which the first sample misses
    assert warning(data) == ""
    assert "at least 1 of" in warning(np.column_stack((data, np.arange(5000) == 77)))
    monkeypatch.setattr(separation, "MOST_SECONDS", 0.0)
    assert warning(data) == separation.UNDECIDED


def test_a_request_allows_for_what_a_file_unpacks_to(tmp_path):
    def megabytes(name, content):
        (tmp_path / name).write_bytes(content)
        given = spec({"name": "logistic", "data": tmp_path / name}, sphere(0), "constant")
        return solve_request({"": Batch(given, [0], "")}).megabytes

    text = b"1 5:1 70:1 900:1\n-1 5:1 71:1 900:1\n" * 100_000
    tiny, plain = megabytes("tiny", text[:35]), megabytes("plain", text)
    assert plain - tiny > 600_000 * 12 / 1e6  # at least its values and indices
    assert megabytes("packed", bz2.compress(text)) == pytest.approx(plain, abs=5)
    assert megabytes("wide", b"1 5000000:1\n") - tiny > 20 * 8 * 5


def test_the_docs_study_audits_the_theorems_and_parses_its_file_once(workdir):
    (config,) = re.findall(
        r"```yaml\n(name: a9a.*?)```", (ROOT / "docs/data.md").read_text(), re.DOTALL
    )
    assert len(config.splitlines()) <= 10
    (workdir / "study.yaml").write_text(config)
    rng = np.random.default_rng(0)
    words = np.sort([rng.choice(4000, 5, replace=False) for _ in range(300)]) + 1
    lines = (f"{i % 2} " + " ".join(f"{word}:1" for word in row) for i, row in enumerate(words))
    (workdir / "a9a").write_bytes(bz2.compress("\n".join(lines).encode()))
    # Each process notes when it opens the file.
    (workdir / "sitecustomize.py").write_text(
        "import sys\ndef note(event, given):\n"
        "    if event == 'open' and str(given[0]).endswith('a9a') and 'step' in sys.orig_argv:\n"
        "        open('opened', 'a').write('x')\nsys.addaudithook(note)\n"
    )
    arguments = "results/a9a/theorem_audit.csv", "--configfile", "study.yaml", "--config"
    small = "seeds=2", "settings_per_job=4", "timing_share=0"
    snakemake(workdir, *arguments, *small, environment={"PYTHONPATH": str(workdir)})
    assert (workdir / "opened").read_text() == "xx"  # for its hash, and for its numbers
    audit = pd.read_csv(workdir / "results/a9a/theorem_audit.csv")
    assert set(audit["theorem"]) == {1, 2}
    assert audit.query("theorem == 1 and quantity != 'f_calls'")["violations"].sum() == 0
