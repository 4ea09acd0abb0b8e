rule summarize:
    input:
        plan=rules.plan.output.plan,
        traces=pipeline.solved,
        references=pipeline.outputs("reference"),
        times=pipeline.outputs("retime"),
        order=f"{DESK}/summarize.order",
    output:
        runs=f"{FOLDER}/runs.csv",
        summary=f"{FOLDER}/summary.csv",
        runs_table=f"{FOLDER}/aggregates/runs.parquet",
        cells=f"{FOLDER}/aggregates/cells.json",
    log:
        f"{FOLDER}/logs/summarize.log",
    localrule: pipeline.is_small
    conda:
        SOFTWARE
    threads: 1
    resources:
        mem_mb=pipeline.megabytes("summarize"),
        runtime=pipeline.minutes("summarize"),
    shell:
        pipeline.command("summarize", show_log=True)


rule tables:
    input:
        rules.summarize.output,
        plan=rules.plan.output.plan,
        order=f"{DESK}/tables.order",
    output:
        tables=pipeline.outputs("tables"),
    log:
        f"{FOLDER}/logs/tables.log",
    localrule: pipeline.is_small
    conda:
        SOFTWARE
    threads: 1
    resources:
        mem_mb=pipeline.megabytes("tables"),
        runtime=pipeline.minutes("tables"),
    shell:
        pipeline.command("tables")


rule figures:
    input:
        rules.summarize.output,
        plan=rules.plan.output.plan,
        order=f"{DESK}/figures.order",
    output:
        figures=pipeline.outputs("figures"),
    log:
        f"{FOLDER}/logs/figures.log",
    conda:
        SOFTWARE
    threads: 2
    resources:
        mem_mb=pipeline.megabytes("figures"),
        runtime=pipeline.minutes("figures"),
    shell:
        pipeline.command("figures", "{threads}", show_log=True)


rule report:
    input:
        rules.tables.output,
        rules.figures.output,
        plan=rules.plan.output.plan,
        order=f"{DESK}/page.order",
    output:
        page=f"{FOLDER}/report.html",
    log:
        f"{FOLDER}/logs/report.log",
    localrule: pipeline.is_small
    conda:
        SOFTWARE
    threads: 1
    resources:
        mem_mb=pipeline.megabytes("page"),
        runtime=pipeline.minutes("page"),
    shell:
        pipeline.command("page")
