# The worst errors leave both solvers far higher than random ones, and they accumulate under acceleration.
name: worst_case
rank_by: gap
seeds: 5
max_steps: 20

experiments:
  - problems: {name: quadratic, mu: 0.05, n: 9}
    noise: {name: sphere, delta: 30}
    solvers: {name: [descent, accelerated], file: examples/acceleration.py}

figures:
  worst: {x: steps, y: gap, xscale: linear, bound: worst-case, functions: convex}
