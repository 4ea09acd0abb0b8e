rule plan:
    output:
        plan=f"{FOLDER}/study.json",
    log:
        f"{FOLDER}/logs/plan.log",
    localrule: True
    conda:
        "../../environment.yml"
    params:
        config=lambda wildcards: pipeline.config_json,
        code=pipeline.fingerprint,
    shell:
        plgd_step("plan {output.plan:q} {params.config:q}")


rule compile:
    output:
        mark=f"{FOLDER}/.compiled/{{group}}",
    log:
        f"{FOLDER}/logs/compile-{{group}}.log",
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=lambda wildcards, attempt: 1000 * attempt,
        runtime=lambda wildcards, attempt: 10 * attempt,
    params:
        parts=lambda wildcards: pipeline.to_compile(wildcards.group),
        code=pipeline.solver_code(),
    shell:
        plgd_step("compile {output.mark:q} {params.parts:q}")


rule solve:
    input:
        # Ancient, because compiling one more solver changes no other's results.
        compiled=lambda wildcards: [ancient(mark) for mark in pipeline.compile_marks(wildcards.job)],
    output:
        trace=f"{FOLDER}/traces/{{job}}.parquet",
    log:
        f"{FOLDER}/logs/{{job}}.log",
    priority: lambda wildcards: costs.priority(pipeline.jobs[wildcards.job])
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=lambda wildcards, attempt: costs.megabytes(pipeline.jobs[wildcards.job], attempt),
        runtime=lambda wildcards, attempt: costs.minutes(pipeline.jobs[wildcards.job], attempt),
    params:
        job=lambda wildcards: pipeline.jobs[wildcards.job].to_json(),
    shell:
        plgd_step("solve {output.trace:q} {params.job:q}")
