"""The ratios of config/inner-tol.yaml. Usage: python benchmarks/inner_tolerance.py RESULTS_FOLDER

Each is the default method's median inner cost to 10⁻⁶ of the first gap, over L-BFGS-B's.
"""

import sys

import numpy as np
import pandas as pd


def main(folder: str) -> None:
    runs = pd.read_csv(f"{folder}/runs.csv")
    runs["cost"] = runs["inner_to_1e-06"].fillna(np.inf)
    runs["tol"] = runs.solver.str.extract(r"l-bfgs-b.*inner_tol=(\S+)").astype(float)
    print("| problem | at the tightest tolerance | at the best tolerance |\n|---|--:|--:|")
    ratios = []
    for problem, own in runs.groupby("problem"):
        fixed, ours = own.groupby("tol").cost.median(), own[own.tol.isna()].cost.median()
        ratios.append((ours / fixed.iloc[0], ours / fixed.min()))
        print("| `{}` | {:.2f} | {:.2f} |".format(problem, *ratios[-1]))
    print("| geometric mean | {:.2f} | {:.2f} |".format(*np.exp(np.log(ratios).mean(axis=0))))


if __name__ == "__main__":
    main(sys.argv[1])
