# Where does a relative error make a method diverge? Here it is random, or points against ∇f.
name: divergence
rank_by: gap
seeds: 5
max_steps: 1500

experiments:
  - problems: {name: quadratic, n: 3, mu: [1e-1, 1e-2, 1e-3, 1e-4]}
    noise: {name: relative, ratio: [0.7, 0.9, 1.1, 1.3, 1.5, 1.7, 1.9], against: [false, true]}
    solvers: [constant, similar-triangles]

figures:
  map: {x: ratio, y: condition, color: diverged}
