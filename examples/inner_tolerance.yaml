# Descent that tightens its inner tolerance as it goes, against the best fixed one, by inner iterations.
name: inner_tolerance
cost: inner
max_steps: 100
seeds: 5
start_spread: 0.5
draw: [tolerance]

experiments:
  - problems: {name: control, file: examples/inner_tolerance.py, condition: [10, 100, 1000]}
    solvers:
      - {name: fixed_tolerance, file: examples/inner_tolerance.py, tol: [1e-3, 1e-4, 1e-5, 1e-10], show_best: true}
      - {name: tightening, file: examples/inner_tolerance.py, share: [0.3, 0.1, 0.03], show_best: true}
