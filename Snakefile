from snakemake.exceptions import WorkflowError
from snakemake.utils import min_version

import plgd
from plgd._pipeline.rules import Pipeline

min_version("9.27")

try:
    pipeline = Pipeline(config, workflow)
except plgd.InputError as error:
    raise WorkflowError(str(error)) from None


envvars:
    pipeline.variable,


FOLDER, DESK = pipeline.folder, pipeline.desk
# It tells Snakemake's lint and report what the rules need. No rule would use it if it were built.
SOFTWARE = None if pipeline.builds_conda else "../../environment.yml"


include: "workflow/rules/solve.smk"
include: "workflow/rules/report.smk"


rule all:
    default_target: True
    input:
        rules.summarize.output,
        rules.tables.output,
        rules.figures.output,
        rules.report.output,
