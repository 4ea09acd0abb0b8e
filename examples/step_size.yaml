# The final loss against the step size, after 20 epochs in batches of 16. Needs scikit-learn.
name: step_size
cost: epochs
max_cost: 20
rank_by: gap
seeds: 5

experiments:
  - problems: {name: breast_cancer, file: examples/step_size.py}
    solvers:
      - {name: sgd, batch: 16, step: &steps [1e-3, 1e-2, 0.1, 1, 10, 100]}
      - {name: polyak, file: examples/step_size.py, step: *steps}
      - {name: adam, batch: 16, tail: false, step: *steps}

figures:
  loss: {x: step, y: f}
