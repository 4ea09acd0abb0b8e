# Random errors are kind to acceleration. The worst ones soon make it worse than plain descent.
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
