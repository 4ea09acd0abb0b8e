# The default method and L-BFGS-B on CUTEst's small problems with bounds. Needs the cutest extra.
name: bounds
seeds: 1
max_calls: 2000
max_seconds: 60
settings_per_job: 50
timing_share: 0

experiments:
  - problems: {name: cutest, bounds: true, max_n: 20, skip: [FBRAIN2LS, MAXLIKA, SPECAN]} # slow ones
    noise:
      - {name: sphere, delta: 0}
      - {name: sphere, delta_share: 1e-5}
    solvers: [adaptive-lbfgs, l-bfgs-b, {name: l-bfgs-b, ftol: 0, gtol: 0, title: l-bfgs-b tol 0}]
