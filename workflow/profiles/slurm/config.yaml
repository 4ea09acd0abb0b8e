# snakemake --profile workflow/profiles/slurm
# Add your site's names on the command line, as docs/cluster.md shows:
#   --default-resources slurm_partition=NAME slurm_account=NAME
executor: slurm
jobs: 100
retries: 2 # each asks for twice the memory and time
keep-going: true
rerun-incomplete: true
latency-wait: 60
scheduler: greedy # the default solves an integer program each time that a job ends
