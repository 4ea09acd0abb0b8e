# Each rule runs the module of its name in plgd/_pipeline/steps. Its manifest is newer than its
# output exactly when that is stale, as plgd/_pipeline/manifests.py explains.


rule plan:
    input:
        manifest=pipeline.manifest("plan"),
    output:
        plan=pipeline.outputs("plan"),
    log:
        f"{FOLDER}/logs/plan.log",
    # It runs first, so that `plgd report` can read a study that is stopped at any later point.
    priority: 10**7
    localrule: True
    conda:
        SOFTWARE
    shell:
        pipeline.command("plan")


rule solve:
    input:
        manifest=pipeline.manifest("solve"),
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
        pipeline.command("solve", "{input.manifest:q}")


# A job that makes several traces names only a marker file as its output. This rule lets each of
# them be a target, or the input of another rule. `update` keeps it from being deleted.
rule trace:
    input:
        pipeline.pack_of,
    output:
        trace=update(f"{FOLDER}/{{trace}}"),
    log:
        f"{FOLDER}/logs/{{trace}}.log",
    wildcard_constraints:
        trace=r"traces/.+\.parquet",
    localrule: True
    conda:
        SOFTWARE
    shell:
        "touch -c {output:q} 2> {log:q}"


ruleorder: solve > trace


rule reference:
    input:
        traces=pipeline.solved,
        manifest=pipeline.manifest("reference"),
    output:
        references=pipeline.outputs("reference") or f"{FOLDER}/references.json",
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
        # These are not read. Waiting for them keeps the machine quiet while runs are timed.
        references=pipeline.outputs("reference"),
        manifest=pipeline.manifest("retime"),
    output:
        times=pipeline.outputs("retime") or f"{FOLDER}/times.json",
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
