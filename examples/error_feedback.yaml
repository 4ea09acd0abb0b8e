# Error feedback with Top-k against plain descent, by the bits that the workers send.
name: error_feedback
cost: bits
max_steps: 1500
seeds: 4
start_spread: 0.5

experiments:
  - problems: {name: distributed, workers: [4, 8]}
    solvers:
      - {name: descent, file: examples/error_feedback.py, step: 1.9}  # close to the best, 2L/(L + μ)
      - {name: error_feedback, file: examples/error_feedback.py, step: [0.3, 0.6, 1.2], show_best: true}
