# The workflow is in workflow/Snakefile, where Snakemake's workflow catalogue expects it. The
# directive `include:` would do the same as this line, but would not keep its default target.
workflow.include("workflow/Snakefile", overwrite_default_target=True)
