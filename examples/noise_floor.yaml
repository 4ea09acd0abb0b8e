# The final gap against the noise level Δ, with its slope and the paper's bound.
name: noise_floor
rank_by: gap
seeds: 7

experiments:
  - problems: {name: quadratic, mu: [0.01, 0.1]}
    noise: {name: sphere, delta: [1e-5, 1e-4, 1e-3, 1e-2, 1e-1]}
    solvers: [constant, adaptive-l, adaptive-l-delta]

figures:
  floor: {x: delta, y: gap, slope: true, bound: true}
