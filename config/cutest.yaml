# The default method and its peers on CUTEst's small problems. Needs the cutest extra.
name: cutest
seeds: 1
max_calls: 2000
max_seconds: 60
settings_per_job: 50
timing_share: 0

experiments:
  - problems:
      name: cutest
      max_n: 20
      # These have long tables of data, and take from 45 to 900 ms a call.
      skip: [ARGLINB, ENSOLS, FBRAIN3LS, GAUSS*LS, HAHN1LS, MUONSINELS, NELSONLS, VESUVI*]
    noise:
      - {name: sphere, delta_share: 1e-5}
      - {name: bias, delta_share: 1e-3}
    solvers: [adaptive-lbfgs, l-bfgs-b, noise-tolerant-lbfgs]
