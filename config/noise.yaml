# Every solver that needs no extra under every kind of noise, on a spread of problems.
name: noise
seeds: 5
max_steps: 5000
settings_per_job: 11

experiments:
  - problems:
      - {name: quadratic, mu: 0.01}
      - {name: logistic, samples: 200, features: 40, rank: 10}
      - {name: least-squares, samples: 200, features: 40, rank: 10}
      - {name: trig, m: 8, n: 64}
      - rosenbrock
    noise:
      - {name: [sphere, gaussian, student-t, against, bias, by-coordinate, composite], delta: 1e-3}
      - {name: relative, ratio: 0.1}
      - top-k
      - quantise
      - {name: value, value_delta: 1e-8}
      - {name: finite-differences, step: 1e-4}
      - {name: rounding, bits: 11}
    # The stochastic methods run to their budget, as their authors intend, with a tuned step.
    solvers:
      - constant
      - adaptive-l
      - adaptive-l-linear
      - adaptive-l-delta
      - adaptive-lbfgs
      - adgd
      - similar-triangles
      - accelerated
      - proximal-gradient
      - fista
      - {name: adagrad-norm, eta: [1, 10, 100], stop_factor: 0, show_best: true}
      - {name: sgd, step: [1e-4, 1e-2, 1], show_best: true}
      - {name: averaged-sgd, decay: [0, 0.5], tail: true, show_best: true}
      - {name: adam, step: [0.01, 0.1, 1], show_best: true}
      - noise-tolerant-lbfgs
      - l-bfgs-b
      - bfgs
      - cg
