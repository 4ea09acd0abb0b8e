"""The rule `solve`: makes the traces that one job's manifest lists, unless they are up to date."""

import time
from pathlib import Path

from plgd._pipeline.manifests import SolveManifest
from plgd._workers.worker import Worker


def run(manifest: SolveManifest) -> None:
    with Worker() as worker:
        if manifest.runs_users_code:
            worker.start()  # It does its imports while this process does its own.
        from plgd._pipeline.solving import make_traces
        from plgd._provenance.origin import fingerprint
        from plgd._provenance.sources import Sources
        from plgd._spec.spec import Spec
        from plgd._store.formats import write_json
        from plgd._store.records import Batch

        folder, batches, sources = Path(manifest.folder), {}, Sources()
        for name, listed in manifest.batches.items():
            # The fingerprint is taken now, as the code may have changed while the job was queued.
            spec = Spec.from_dict(listed.spec)
            batches[name] = Batch(spec, listed.seeds, fingerprint(spec, sources))
        make_traces(
            folder, batches, manifest.forced_at, worker, seconds_to_start=time.process_time()
        )
    if manifest.output not in batches:  # The job is a pack, whose output is a marker file.
        write_json(folder / manifest.output, {"traces": list(batches)}, indent=1)
    (folder / manifest.output).touch()  # A trace that was up to date may be older than an input.
