"""`plgd init`."""

import shlex
from argparse import Namespace

from plgd._cli.manual import with_linked_files
from plgd._core.errors import InputError
from plgd._core.files import written_whole
from plgd._locations import workflow_root

# The rules stay in the package, so that upgrading plgd upgrades them.
_SNAKEFILE = """import plgd


include: plgd.snakefile()


# The default target. Add your own rules below, and their outputs here.
rule study:
    input:
        rules.all.input,
"""
_COPIED = (
    *("config/*.*", "docs/*.md", "workflow/profiles/*/*.yaml"),
    *("examples/*.*", "examples/*/Snakefile", "examples/*/*.yaml"),
)


def run(arguments: Namespace) -> None:
    folder, root = arguments.folder, workflow_root()
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; name a folder")
    paths = (path for pattern in _COPIED for path in root.glob(pattern))
    names = [path.relative_to(root).as_posix() for path in paths]
    contents = {"Snakefile": _SNAKEFILE.encode()} | with_linked_files(root, names)
    written = 0
    for name, content in contents.items():
        if (folder / name).exists() or (folder / name).is_symlink():
            print(f"kept   {folder / name}, which was already there")
        else:
            with written_whole(folder / name) as temporary:
                temporary.write_bytes(content)
            written += 1
    print(f"Wrote {written} files to {folder}. The manual starts at {folder / 'docs/tutorial.md'}.")
    print(f"\nNext: cd {shlex.quote(str(folder))}")
    print("      plgd run --cores 2 --configfile config/smoke.yaml")
