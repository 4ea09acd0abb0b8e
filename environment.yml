# The dependencies of pyproject.toml, for conda. Then: pip install --no-deps -e .
name: plgd
channels:
  - conda-forge
  - bioconda
dependencies:
  - python>=3.11
  - pip
  - charset-normalizer>=3.4
  - jinja2>=3.1
  - matplotlib>=3.10.7
  - numba>=0.64,<0.69
  - numpy>=2.4.5
  - pandas>=2.3.3
  - psutil>=6.0
  - pyarrow>=17
  - pygments>=2.18
  - pyyaml>=6.0.3
  - scipy>=1.15
  - seaborn>=0.13
  - snakemake>=9.27,<10
  - snakemake-executor-plugin-slurm>=2.8
  - snakemake-logger-plugin-rich>=0.5.1
