# The dependencies of pyproject.toml, for conda. Then: pip install --no-deps -e .
name: plgd
channels:
  - conda-forge
  - bioconda
dependencies:
  - python>=3.11
  - pip
  - jinja2>=3.1
  - matplotlib>=3.9
  - numba>=0.68,<0.69
  - numpy>=2.0
  - pandas>=2.2
  - pyarrow>=17
  - pyyaml>=6.0
  - scipy>=1.13
  - seaborn>=0.13
  - snakemake>=9.27
  - snakemake-executor-plugin-slurm>=2.8
