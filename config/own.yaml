# A solver and a problem from your own files, beside ours. See docs/your-own.md.
name: own
seeds: 5

experiments:
  - problems:
      - {name: sine_bowl, file: examples/sine_bowl.py}
      - {name: quadratic, mu: 0.01}
    noise: {name: sphere, delta: 1e-4}
    solvers:
      - {name: heavy_ball, file: examples/heavy_ball.py, momentum: [0.5, 0.8]}
      - adaptive-l-delta
      - adaptive-lbfgs
    compiled: false
