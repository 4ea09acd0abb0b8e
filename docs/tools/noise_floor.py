"""Draws docs/images/noise-floor.png. Usage: python docs/tools/noise_floor.py"""

import numpy as np
from markdown_text import ROOT
from matplotlib.figure import Figure

MU, STEPS = 0.05, 500
CURVATURES = np.linspace(MU, 1, 20)  # So L is 1.


def descend(delta: float) -> tuple[np.ndarray, int]:
    """Return f − f* along constant steps, and the first step at which ‖g‖ ≤ 2Δ."""
    rng, x, gaps, norms = np.random.default_rng(0), np.ones(CURVATURES.size), [], []
    for _ in range(STEPS):
        error = rng.standard_normal(x.size)
        g = CURVATURES * x + delta * error / np.linalg.norm(error)
        gaps.append(CURVATURES @ x**2 / 2)
        norms.append(np.linalg.norm(g))
        x = x - g
    return np.array(gaps), int(np.argmax(np.array(norms) <= 2 * delta))


def main() -> None:
    figure = Figure(figsize=(7, 3.6), layout="constrained")
    axes = figure.subplots()
    axes.semilogy(descend(0.0)[0], color="0.4", label="exact gradient")
    for power, colour in ((-2, "#D55E00"), (-5, "#0072B2")):
        gaps, stop = descend(delta := 10.0**power)
        axes.semilogy(gaps, color=colour, label=f"Δ = $10^{{{power}}}$")
        axes.axhline(5 * delta**2 / MU, color=colour, linestyle=":")
        axes.plot(stop, gaps[stop], "o", color="black", markerfacecolor="white")
    axes.plot([], [], ":", color="black", label="the bound 5Δ²/μ")
    axes.plot([], [], "o", color="black", markerfacecolor="white", label="stop: ‖g‖ ≤ 2Δ")
    axes.set(xlabel="step", ylabel="f − f*", xlim=(0, STEPS), ylim=(1e-14, 1e1))
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside right center", frameon=False)
    figure.savefig(ROOT / "docs/images/noise-floor.png", dpi=150)


if __name__ == "__main__":
    main()
