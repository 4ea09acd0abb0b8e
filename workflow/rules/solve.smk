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
        plgd_step("plan {output.plan:q} <<< {params.config:q}")


rule compile:
    output:
        mark=f"{FOLDER}/.compiled/{{code}}/{{kind}}/{{part}}",
    log:
        f"{FOLDER}/logs/compile/{{code}}/{{kind}}/{{part}}.log",
    priority: lambda wildcards: costs.compile_priority(wildcards.kind, wildcards.part)
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=lambda wildcards, attempt: 1000 * attempt,
        runtime=lambda wildcards, attempt: 10 * attempt,
    shell:
        plgd_step("compile {output.mark:q} {wildcards.kind:q} {wildcards.part:q}")


rule solve:
    input:
        compiled=lambda wildcards: pipeline.compile_marks(wildcards.job),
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
