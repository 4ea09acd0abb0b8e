# SGD against SVRG, by epochs. Their accuracy on held-out rows gets a figure of its own.
name: variance_reduction
cost: epochs
max_cost: 20
seeds: 6
draw: [test_accuracy]

experiments:
  - problems: {name: minibatch, holdout: 0.25}
    solvers:
      - {name: sgd, file: examples/variance_reduction.py, step: [1, 3, 9], show_best: true}
      - {name: svrg, file: examples/variance_reduction.py, step: [1, 3, 9], show_best: true}
