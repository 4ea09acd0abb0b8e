# Gathers all traces into a row for each run, and a row for each solver on each setting.
rule summarize:
    input:
        plan=rules.plan.output.plan,
        traces=pipeline.solved,
        references=pipeline.outputs("reference"),
        times=pipeline.outputs("retime"),
        manifest=pipeline.manifest("summarize"),
    output:
        runs=f"{FOLDER}/runs.csv",
        summary=f"{FOLDER}/summary.csv",
        results=pipeline.outputs("summarize")[2:],
    log:
        f"{FOLDER}/logs/summarize.log",
    localrule: pipeline.is_small
    threads: 1
    resources:
        mem_mb=pipeline.megabytes("summarize"),
        runtime=pipeline.minutes("summarize"),
    shell:
        pipeline.command("summarize", show_log=True)


# Reaches the verdicts, and writes the tables, the figures and the page.
rule report:
    input:
        rules.summarize.output,
        plan=rules.plan.output.plan,
        manifest=pipeline.manifest("report"),
    output:
        page=f"{FOLDER}/report.html",
        others=pipeline.outputs("report")[1:],
    log:
        f"{FOLDER}/logs/report.log",
    threads: 2
    resources:
        mem_mb=pipeline.megabytes("report"),
        runtime=pipeline.minutes("report"),
    shell:
        pipeline.command("report", "{threads}", show_log=True)


# A figure with nothing to show is not written, so `report` cannot name its figures as outputs. This
# rule lets each be a target, or the input of another rule. `update` keeps it from being deleted.
rule figure:
    input:
        rules.report.output.page,
    output:
        figure=update(f"{FOLDER}/{{figure}}"),
    log:
        f"{FOLDER}/logs/{{figure}}.log",
    wildcard_constraints:
        figure=pipeline.figure_pattern,
    localrule: True
    shell:
        "test -e {output:q} || (echo 'This figure has nothing to show.' | tee {log:q} >&2; exit 1);"
        " touch {output:q}"


# These two are only names for targets. The rule `report` makes their files.
rule tables:
    input:
        rules.report.output,
    localrule: True


rule figures:
    input:
        rules.report.output,
    localrule: True
