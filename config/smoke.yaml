# The exact problems and the solvers that need no extra, small: a check that an install works, in under a minute.
name: smoke
seeds: 2
max_steps: 2000

experiments:
  - problems: {name: quadratic, mu: 0.1, n: 20}
    noise: {name: sphere, delta: 1e-3}
    solvers:
      - constant
      - adaptive-l
      - adaptive-l-linear
      - adaptive-l-delta
      - adgd
      - l-bfgs-b
      - cg

  - problems:
      - {name: logistic, samples: 60, features: 12, rank: 4}
      - {name: trig, m: 3, n: 16}
    noise: {name: sphere, delta: 1e-3}
    solvers: adaptive-l-delta

  # These would take longer to compile than all the rest takes to run.
  - problems: [{name: least-squares, samples: 60, features: 12, rank: 4}, rosenbrock, nesterov-skokov, {name: distributed, n: 12}]
    noise: {name: sphere, delta: 1e-3}
    solvers: adaptive-lbfgs
    compiled: false
  - problems: {name: quadratic, mu: 0.1, n: 20}
    noise: {name: sphere, delta: 1e-3}
    solvers:
      - similar-triangles
      - accelerated
      - proximal-gradient
      - fista
      - {name: adagrad-norm, eta: 100}
      - {name: sgd, step: 1}
      - averaged-sgd
      - {name: adam, step: 1}
      - noise-tolerant-lbfgs
      - bfgs
    compiled: false
