# The default method beside Algorithm 2 and its peers, on the paper's 21 settings.
name: peers
seeds: 5
max_calls: 100000
max_steps: 100000
settings_per_job: 21

experiments:
  - problems: {name: quadratic, mu: [0.01, 0.1, 0.9, 0.99]}
    noise: {name: sphere, delta: [1e-7, 1e-4, 1e-1]}
    solvers: &solvers [adaptive-lbfgs, adaptive-l-delta, accelerated, l-bfgs-b, noise-tolerant-lbfgs]
  - problems: logistic
    noise: {name: sphere, delta: [1e-5, 1e-4, 1e-2]}
    solvers: *solvers
  - problems: {name: trig, m: [8, 32, 128]}
    noise: {name: sphere, delta: [1e-4, 1e-1]}
    solvers: *solvers
