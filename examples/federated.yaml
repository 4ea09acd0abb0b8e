# More local steps K help SCAFFOLD. They help FedAvg only where the workers' data are alike.
name: federated
rank_by: gap
seeds: 3
max_steps: 20
start_spread: 0.5

experiments:
  - problems: {name: distributed, workers: 4, n: 20, heterogeneity: [0.03, 1]}
    solvers:
      - name: [fedavg, scaffold]
        file: examples/federated.py
        K: [1, 5, 20]
        step: [0.03, 0.1, 0.3, 1, 3]
        tune_over: step

labels: {fedavg: FedAvg, scaffold: SCAFFOLD, K: 'local steps $K$'}
figures:
  local_steps: {x: K, y: gap}
tables:
  main: {outcome: gap, rows: [heterogeneity, solver], columns: K}
