# Under errors, acceleration is quicker at first, and then passes the bound that holds without them.
name: acceleration
rank_by: gap
seeds: 5
max_steps: 1000

experiments:
  - problems: {name: chain, file: examples/acceleration.py}
    noise: {name: sphere, delta: [0.01, 0.05]}
    solvers: {name: [descent, accelerated], file: examples/acceleration.py}

labels: {exact_rate: '$2LR^2/(k + 1)^2$', steps: 'step $k$'}
figures:
  rate:
    {x: steps, y: gap, xscale: linear, bound: {name: exact_rate, file: examples/acceleration.py}}
