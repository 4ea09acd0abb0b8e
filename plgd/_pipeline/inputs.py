"""The users' files that each job reads, as far as that is known before it runs."""

from collections.abc import Mapping
from pathlib import Path

from plgd._pipeline.manifests import InputFiles
from plgd._provenance.files import NamedFile, files_named_by, stored_name
from plgd._provenance.sources import Sources
from plgd._spec.part import Part
from plgd._store.records import Batch, Origin


class InputFinder:
    def __init__(self, study_folder: Path, origins: Mapping[str, Origin]) -> None:
        """`origins` are those of the traces that exist."""
        self._study_folder, self._origins, self._sources = study_folder, origins, Sources()
        distinct = {id(origin): origin for origin in origins.values()}.values()
        self._outputs = {name for origin in distinct for name in origin.outputs}
        self._by_part: dict[str, list[str]] = {}

    def inputs_of(self, batches: Mapping[str, Batch]) -> InputFiles:
        named, required, used = set[str](), set[str](), set[str]()
        for trace, batch in batches.items():
            for part in filter(lambda part: part.input_file, batch.spec.parts):
                named.update(self._named_by(part))
                required.add(part.input_file)
            if origin := self._origins.get(trace):
                used.update(origin.files, origin.imported)
        return InputFiles(sorted(required), self._inputs(named), self._inputs(used - named))

    def _inputs(self, names: set[str]) -> list[str]:
        paths = map(Path, sorted(names - self._outputs))
        return [str(path) for path in paths if not path.is_relative_to(self._study_folder)]

    def _named_by(self, part: Part) -> list[str]:
        if (key := repr(part)) not in self._by_part:
            found = list(files_named_by(part, self._sources, self._study_folder))
            if part.file:
                found += [
                    NamedFile(path, False) for path in self._sources.code_of(part.file, None).files
                ]
            self._by_part[key] = [stored_name(*file, [part.input_file]) for file in found]
        return self._by_part[key]
