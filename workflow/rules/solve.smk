# A rule's order is newer than its output exactly when that is stale. See plgd/_pipeline/manifests.py.


rule plan:
    input:
        order=f"{DESK}/plan.order",
    output:
        plan=f"{FOLDER}/study.json",
    log:
        f"{FOLDER}/logs/plan.log",
    localrule: True
    conda:
        SOFTWARE
    shell:
        pipeline.command("plan")


rule solve:
    input:
        order=f"{DESK}/{{job}}.order",
    output:
        trace=f"{FOLDER}/{{job}}",
    log:
        f"{FOLDER}/logs/{{job}}.log",
    wildcard_constraints:
        job=r"traces/.+\.parquet|packs/.+\.json",
    priority: pipeline.priority
    conda:
        SOFTWARE
    threads: 1
    resources:
        mem_mb=pipeline.megabytes("solve"),
        runtime=pipeline.minutes("solve"),
    shell:
        pipeline.command("solve", "{input.order:q}")


rule reference:
    input:
        traces=pipeline.solved,
        order=f"{DESK}/reference.order",
    output:
        references=f"{FOLDER}/references.json",
    log:
        f"{FOLDER}/logs/reference.log",
    conda:
        SOFTWARE
    threads: 1
    resources:
        mem_mb=pipeline.megabytes("reference"),
        runtime=pipeline.minutes("reference"),
    shell:
        pipeline.command("reference")


rule retime:
    input:
        traces=pipeline.solved,
        # Only so that nothing else of the study runs while it is timed.
        references=pipeline.outputs("reference"),
        order=f"{DESK}/retime.order",
    output:
        times=f"{FOLDER}/times.json",
    log:
        f"{FOLDER}/logs/retime.log",
    conda:
        SOFTWARE
    threads: 1
    resources:
        mem_mb=pipeline.megabytes("retime"),
        runtime=pipeline.minutes("retime"),
    shell:
        pipeline.command("retime")
