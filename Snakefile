from snakemake.exceptions import WorkflowError
from snakemake.utils import min_version

import plgd
from plgd._study import costs
from plgd._study.pipeline import Pipeline, plgd_step

min_version("9.27")

# As a module, the config files on the command line are another workflow's.
own_files = [] if workflow.modifier.skip_configfile else workflow.overwrite_configfiles or []
try:
    pipeline = Pipeline(config, own_files)
except plgd.InputError as error:
    raise WorkflowError(str(error)) from None

FOLDER = pipeline.folder


include: "workflow/rules/solve.smk"
include: "workflow/rules/report.smk"


rule all:
    default_target: True
    input:
        rules.summarize.output,
        rules.tables.output,
        rules.figures.output,
        rules.report.output,
