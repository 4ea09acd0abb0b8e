# The config's grid, problem × μ × Δ × m × solver × seed, fans out over the rule `solve`, and the
# rules after it gather the traces. docs/workflow.md has the graph.
#
# Each rule runs the module of its name in plgd/_pipeline/steps. Its manifest is newer than its
# output exactly when that is stale, as plgd/_pipeline/manifests.py explains.


# Writes down the grid: a row of traces.csv for each trace that `solve` makes.
rule plan:
    input:
        manifest=pipeline.manifest("plan"),
    output:
        plan=f"{FOLDER}/study.json",
        traces=f"{FOLDER}/traces.csv",
        others=pipeline.outputs("plan")[2:],
    log:
        f"{FOLDER}/logs/plan.log",
    # It runs first, so that `plgd report` can read a study that is stopped at any later point.
    priority: 10**7
    localrule: True
    shell:
        pipeline.command("plan")


# One job for each problem (with its μ and m), noise model (with its Δ), solver and batch of seeds:
#
#   traces/quadratic_mu=0.1/sphere_delta=0.001/adaptive-l-5f2c81d0aa/seeds-0-10.parquet
#
# Short runs of one solver share a job. Its output is then a list of its traces, since Snakemake
# would delete all of them to make one again:
#
#   packs/4_problems/3_noise_models/adaptive-l-9d41c07be2f3a655/seeds-0-10.json
#
# `update` keeps Snakemake from deleting a trace first, so that the job can keep it under previous/.
rule solve:
    input:
        manifest=pipeline.manifest("solve"),
        code_and_data=pipeline.users_files("solve"),
    output:
        trace=update(
            f"{FOLDER}/{{kind}}/{{problem}}/{{noise}}/{{solver}}/seeds-{{seeds}}.{{suffix}}"
        ),
    log:
        f"{FOLDER}/logs/{{kind}}/{{problem}}/{{noise}}/{{solver}}/seeds-{{seeds}}.{{suffix}}.log",
    wildcard_constraints:
        kind="traces|packs",
        problem="[^/]+",
        noise="[^/]+",
        solver="[^/]+",
        seeds="[0-9a-f-]+",
        suffix="parquet|json",
    priority: pipeline.priority
    threads: 1
    resources:
        mem_mb=pipeline.megabytes("solve"),
        runtime=pipeline.minutes("solve"),
    shell:
        pipeline.command("solve", "{input.manifest:q}")


# Lets a trace from a shared job be a target, or the input of another rule. `update` keeps Snakemake
# from deleting it first.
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
    shell:
        "touch -c {output:q} 2> {log:q}"


ruleorder: solve > trace


# Estimates f* for the problems that do not know it.
rule reference:
    input:
        traces=pipeline.solved,
        code_and_data=pipeline.users_files("reference"),
        manifest=pipeline.manifest("reference"),
    output:
        references=pipeline.outputs("reference") or f"{FOLDER}/references.json",
    log:
        f"{FOLDER}/logs/reference.log",
    threads: 1
    resources:
        mem_mb=pipeline.megabytes("reference"),
        runtime=pipeline.minutes("reference"),
    shell:
        pipeline.command("reference")


# Times the solvers of each setting side by side, for the median timings.
rule retime:
    input:
        traces=pipeline.solved,
        code_and_data=pipeline.users_files("retime"),
        # These are not read. Waiting for them keeps the machine quiet while runs are timed.
        references=pipeline.outputs("reference"),
        manifest=pipeline.manifest("retime"),
    output:
        times=pipeline.outputs("retime") or f"{FOLDER}/times.json",
    log:
        f"{FOLDER}/logs/retime.log",
    threads: 1
    resources:
        mem_mb=pipeline.megabytes("retime"),
        runtime=pipeline.minutes("retime"),
    shell:
        pipeline.command("retime")
