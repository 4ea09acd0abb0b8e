usage:
  software-stack-deployment:
    # Create the environment from environment.yml, and start Snakemake in it.
    conda: false
    apptainer: false
    apptainer+conda: false
  report: true
