# The paper: 21 settings, its three methods, 11 seeds. README.md in this folder has every key.
name: paper
seeds: 11
seeds_per_job: 11
timing_share: 0.2  # The paper's tables have times, so they are measured with care.

experiments:
  # Tables 1 and 2
  - problems: {name: quadratic, mu: [0.01, 0.1, 0.9, 0.99]}
    noise: {name: sphere, delta: [1e-7, 1e-4, 1e-1]}
    solvers: [constant, adaptive-l-linear, adaptive-l-delta]
    max_steps: 20000

  # Table 3. Only here did the paper run Algorithm 1 as printed, with value noise δ = Δ²/16.
  - problems: logistic
    noise: {name: sphere, delta: [1e-5, 1e-4, 1e-2]}
    solvers:
      - constant
      - {name: adaptive-l, value_noise_ratio: 0.0625}
      - adaptive-l-delta
    max_steps: 20000

  # Tables 4 and 5
  - problems: {name: trig, m: [8, 32]}
    noise: {name: sphere, delta: [1e-4, 1e-1]}
    solvers: [constant, adaptive-l-linear, adaptive-l-delta]
    max_steps: 1200000
  - problems: {name: trig, m: 128}
    noise: {name: sphere, delta: [1e-4, 1e-1]}
    solvers: [adaptive-l-linear, adaptive-l-delta]
    max_steps: 1200000
  # These runs are most of the study's work, so smaller batches let more cores share them.
  - problems: {name: trig, m: 128}
    noise: {name: sphere, delta: [1e-4, 1e-1]}
    solvers: constant
    max_steps: 1200000
    seeds_per_job: 4
