# Clipping hardly changes the typical run under heavy-tailed noise, but it removes the bad ones.
name: heavy_tails
rank_by: gap
seeds: 500
seeds_per_job: 500
max_steps: 300

experiments:
  - problems: {name: quadratic, n: 9, mu: 0.5}
    noise: {name: student-t, delta: 30, freedom: 2.2}
    solvers:
      - {name: sgd, step: 0.1, title: SGD}
      - {name: sgd, step: 0.1, clip: 30, title: clipped SGD}

labels: {gap: '$f - f^*$'}
figures:
  tail: {x: steps, y: gap, estimator: 0.99, xscale: linear}
  spread: {x: gap, kind: ecdf}
tables:
  tail: {outcome: [gap, grad_norm], rows: solver, estimator: 0.99}
