# The default method, which tightens the tolerance of an inner solve as it goes, against L-BFGS-B at
# fixed tolerances. The cost is the work of the inner solves. See docs/default-method.md.
name: inner-tol
cost: inner
targets: [1e-2, 1e-4, 1e-6]
seeds: 5
start_spread: 0.1
max_calls: 400
settings_per_job: 6
timing_share: 0

experiments:
  - problems: [ode, pde, hyperparameters, minibatch]
    solvers:
      - {name: adaptive-lbfgs, inner_tol: [1e-1, 1e-10], title: tightening}
      - {name: l-bfgs-b, ftol: 0, gtol: 0, inner_tol: [1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-8, 1e-10]}
  # A tolerance of 10⁻⁶ already takes 10¹² shots for each value.
  - problems: [circuit]
    solvers:
      - {name: adaptive-lbfgs, inner_tol: [1e-1, 1e-6], title: tightening to 1e-6}
      - {name: l-bfgs-b, ftol: 0, gtol: 0, inner_tol: [1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6]}
