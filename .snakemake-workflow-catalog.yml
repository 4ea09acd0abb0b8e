usage:
  software-stack-deployment:
    conda: false # Create the environment from environment.yml, and start Snakemake in it.
  report: true
