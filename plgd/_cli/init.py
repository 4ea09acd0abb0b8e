"""`plgd init`."""

import shlex
from argparse import Namespace

from plgd._core.errors import InputError
from plgd._core.files import write_text
from plgd._locations import workflow_root

# The rules stay in the package, so that upgrading plgd upgrades them.
_SNAKEFILE = """import plgd


include: plgd.snakefile()


# The default target. Add your own rules below, and their outputs here.
rule study:
    input:
        rules.all.input,
"""
_COPIED = ("config/*.*", "docs/*.md", "examples/*.*", "workflow/profiles/*/*.yaml")


def run(arguments: Namespace) -> None:
    folder, root = arguments.folder, workflow_root()
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; name a folder")
    contents = {"Snakefile": _SNAKEFILE} | {
        str(path.relative_to(root)): path.read_text(encoding="utf-8")
        for pattern in _COPIED
        for path in sorted(root.glob(pattern))
    }
    for name, text in contents.items():
        if (folder / name).exists() or (folder / name).is_symlink():
            print(f"kept   {folder / name}, which was already there")
        else:
            write_text(folder / name, text)
            print(f"wrote  {folder / name}")
    print(f"\nNext: cd {shlex.quote(str(folder))}")
    print("      plgd run --cores 2 --configfile config/smoke.yaml")
