"""Reads a config file more strictly than Snakemake, which lets a repeated key hide the first."""

import json
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from plgd._core.errors import InputError
from plgd._core.files import check_file
from plgd._core.limits import MAX_CONFIG_BYTES, MAX_CONFIG_DEPTH, MAX_CONFIG_VALUES
from plgd._core.parameters import Text
from plgd._locations import workflow_root
from plgd._store.formats import to_json

_TOO_DEEP = f"the config is nested more than {MAX_CONFIG_DEPTH} levels deep"
# YAML 1.2 reads these as numbers, but PyYAML, and so Snakemake, as text.
_NUMBER_READ_AS_TEXT = re.compile(r"[-+−]?(\d+\.?\d*|\.\d+)[eE][-+−]?\d+|[-+]\.\d+")


class _Loader(yaml.SafeLoader):
    depth = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        self.depth += 1
        if self.depth > 2 * MAX_CONFIG_DEPTH:
            raise InputError(_TOO_DEEP)
        node = super().compose_node(parent, index)
        self.depth -= 1
        return node

    def compose_mapping_node(self, anchor: Any) -> Any:
        node = super().compose_mapping_node(anchor)
        seen = set()
        for key, _ in node.value:
            if isinstance(key.value, str) and key.value != "<<":
                if key.value in seen:
                    raise InputError(
                        f"line {key.start_mark.line + 1}: {key.value!r} is given twice"
                    )
                seen.add(key.value)
        return node

    def compose_sequence_node(self, anchor: Any) -> Any:
        node = super().compose_sequence_node(anchor)
        for left, right in zip(node.value, node.value[1:], strict=False):
            # YAML would read the decimal comma in [0,01] as separating the numbers 0 and 1.
            touching = right.start_mark.index - left.end_mark.index == 1
            if touching and left.value == "0" and re.fullmatch(r"0\d+", str(right.value)):
                line = left.start_mark.line + 1
                raise InputError(f"line {line}: write 0,{right.value} with a point")
        return node

    def construct_scalar(self, node: Any) -> Any:
        value = super().construct_scalar(node)
        return Text(value) if node.style else value


def read_config_file(path: str | Path) -> dict[str, Any]:
    check_file(path, MAX_CONFIG_BYTES)
    try:
        text = Path(path).read_text(encoding="utf-8-sig")
        with suppress(ValueError, RecursionError):
            json.loads(text)
            text = text.replace("\t", " ")  # JSON may be indented with tabs, but YAML may not.
        config = yaml.load(text, _Loader)
        if not isinstance(config, dict):
            raise InputError("a config is a mapping of keys, such as `experiments:`, to values")
        check_size(config)
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8. Snakemake reads nothing else; save it so") from None
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        hint = "; indent with spaces, not tabs" if "'\\t'" in str(error.problem) else ""
        raise InputError(f"{path}, line {line}: {error.problem}{hint}") from None
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"{path}: {error}") from None
    return config


def complete_config(
    config: Mapping[str, Any], files: Sequence[str | Path], sources: Sequence[Any] = ()
) -> dict[str, Any]:
    """Return the config that Snakemake read from `files`, with a name and with experiments.

    A config with experiments stands alone. Any other only adjusts the default one. `sources` are
    other mappings that its values may come from, as `read_config_file` or `--config` gave them.
    """
    # Reading them again finds the mistakes that Snakemake's reader lets pass.
    sources = [*sources, *map(read_config_file, files)]
    if "experiments" not in config:
        local = Path("config/config.yaml")
        sources.append(read_config_file(local if local.exists() else workflow_root() / local))
        config = sources[-1] | {**config}
    config = {**config, "name": config.get("name", Path(files[-1]).stem if files else "study")}
    check_size(config)
    return _with_text_marked(config, sources)


def _with_text_marked(config: dict[str, Any], sources: Sequence[Any]) -> dict[str, Any]:
    """Mark the strings that are meant as text. Snakemake's reader forgets which had quotes."""
    is_text: dict[tuple[Any, str], bool] = {}
    for source in sources:
        _map_strings(source, lambda key, text: is_text.setdefault((key, text), type(text) is Text))

    def marked(key: Any, text: str) -> str:
        meant_as_text = is_text.get((key, text), not _NUMBER_READ_AS_TEXT.fullmatch(text))
        return Text(text) if meant_as_text else text

    return _map_strings(config, marked)


def config_text(config: Mapping[str, Any]) -> str:
    """Return a complete config as YAML that is read back with the same meaning."""

    class Dumper(yaml.SafeDumper):
        def represent_text(self, text: Text) -> Any:
            needs_quotes = any(character.isdigit() for character in text)
            return self.represent_scalar(
                "tag:yaml.org,2002:str", str(text), '"' * needs_quotes or None
            )

    Dumper.add_representer(Text, Dumper.represent_text)
    Dumper.add_multi_representer(
        object, lambda dumper, value: dumper.represent_data(json.loads(to_json(value)))
    )
    return yaml.dump(
        dict(config), None, Dumper, sort_keys=False, allow_unicode=True, default_flow_style=None
    )


def _map_strings(value: Any, function: Callable[[Any, str], Any], key: Any = None) -> Any:
    """Replace each string by `function` of it, and of the key that it stands under."""
    if isinstance(value, Mapping):
        return {name: _map_strings(item, function, name) for name, item in value.items()}
    if isinstance(value, list):
        return [_map_strings(item, function, key) for item in value]
    return function(key, value) if isinstance(value, str) else value


def check_size(config: Any) -> None:
    """Refuse a huge config. YAML's aliases let a short file stand for one, so uses are counted."""
    level, count = [config], 0
    for _ in range(MAX_CONFIG_DEPTH + 1):
        containers = [item for item in level if isinstance(item, dict | list)]
        count += sum(map(len, containers))
        if count > MAX_CONFIG_VALUES:
            raise InputError(f"the config holds more than {MAX_CONFIG_VALUES:,} values")
        level = [
            v for item in containers for v in (item.values() if isinstance(item, dict) else item)
        ]
        if not level:
            return
    raise InputError(_TOO_DEEP)
