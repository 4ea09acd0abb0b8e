# Errors that nobody injected: each comes from how the problem is computed. See docs/real-errors.md.
name: real
seeds: 3
start_spread: 0.1
max_calls: 1000
settings_per_job: 12
timing_share: 0.05

experiments:
  - problems:
      - {name: ode, tolerance: [1e-3, 1e-6], values_only: [false, true]}
      - {name: low-precision, loss: [logistic, squares], raw: [false, true], mixed: [false, true]}
      - {name: low-precision, precision: float16}
      - {name: network, raw: [false, true], mixed: [false, true]}
      - {name: gaussian-process, tolerance: [1e-1, 1e-4], fresh: [false, true]}
      - {name: minibatch, batch: [256, 4000]}
      - {name: circuit, shots: [1000, 1000000]}
      - {name: hyperparameters, inner_steps: [5, 20], warm: [false, true]}
      - {name: pde, tolerance: [1e-2, 1e-5]}
      - {name: pde, tolerance: 0, continuous: true, cells: [18, 54]}
    solvers:
      - adaptive-lbfgs
      - l-bfgs-b
      - {name: l-bfgs-b, ftol: 0, gtol: 0, title: l-bfgs-b tol 0}
      - bfgs
      - {name: minuit, optional: true}
      - noise-tolerant-lbfgs
      - accelerated
      # As their authors intend, the stochastic methods have no stop rule, and spend the budget.
      - {name: adagrad-norm, stop_factor: 0}
      - {name: adam, step: 0.1}
      - adaptive-l-delta

  # These need L, which only the convex problems know.
  - problems:
      - {name: low-precision, loss: [logistic, squares], raw: [false, true], mixed: [false, true]}
      - {name: minibatch, batch: [256, 4000]}
    solvers: [similar-triangles, {name: averaged-sgd, decay: 0, tail: true}]
