rule summarize:
    input:
        plan=rules.plan.output.plan,
        traces=pipeline.traces(),
    output:
        runs=f"{FOLDER}/runs.csv",
        summary=f"{FOLDER}/summary.csv",
        runs_table=f"{FOLDER}/aggregates/runs.parquet",
        cells=f"{FOLDER}/aggregates/cells.json",
    log:
        f"{FOLDER}/logs/summarize.log",
    localrule: pipeline.is_small
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=pipeline.aggregation_megabytes,
        runtime=pipeline.aggregation_minutes,
    params:
        code=pipeline.report_code("_report/*.py"),
    shell:
        plgd_step("summarize {input.plan:q}", show_log=True)


rule tables:
    input:
        rules.summarize.output,
        plan=rules.plan.output.plan,
    output:
        tables=pipeline.tables(),
    log:
        f"{FOLDER}/logs/tables.log",
    localrule: pipeline.is_small
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=pipeline.aggregation_megabytes,
        runtime=pipeline.aggregation_minutes,
    params:
        code=pipeline.report_code("_report/tables/*", "theory.py"),
    shell:
        plgd_step("tables {input.plan:q}")


rule figures:
    input:
        rules.summarize.output,
        plan=rules.plan.output.plan,
    output:
        figures=pipeline.figures(),
    log:
        f"{FOLDER}/logs/figures.log",
    conda:
        "../../environment.yml"
    threads: 2
    resources:
        mem_mb=pipeline.aggregation_megabytes,
        runtime=pipeline.aggregation_minutes,
    params:
        code=pipeline.report_code("_report/figures/*"),
    shell:
        plgd_step("figures {input.plan:q} {threads}")


rule report:
    input:
        rules.tables.output,
        rules.figures.output,
        plan=rules.plan.output.plan,
    output:
        page=f"{FOLDER}/report.html",
    log:
        f"{FOLDER}/logs/report.log",
    localrule: pipeline.is_small
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=pipeline.aggregation_megabytes,
        runtime=pipeline.aggregation_minutes,
    params:
        code=pipeline.report_code("_report/page/*"),
    shell:
        plgd_step("page {input.plan:q}")
