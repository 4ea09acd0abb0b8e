# Proximal gradient against FISTA, with a prox whose error falls as 1/kᵖ, by inner iterations.
name: inexact_prox
cost: inner
max_cost: 20000
max_steps: 300
targets: [1e-2, 1e-4, 1e-6]
seeds: 3
start_spread: 0.5

experiments:
  - problems: {name: deblurring, file: examples/inexact_prox.py}
    solvers:
      - {name: basic, file: examples/inexact_prox.py, p: [1, 2, 4], title: proximal gradient}
      - {name: accelerated, file: examples/inexact_prox.py, p: [1, 2, 4], title: FISTA}
