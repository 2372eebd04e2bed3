"""Where Hydra finds its configs: YAML files as people save them, and nothing of the caller's.

Hydra's own sources read a file in ways that change its meaning, and share a global store with any
Hydra application that calls swipt.
"""

import json
import os
import re
from pathlib import Path
from typing import Any, ClassVar

import yaml
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.config_repository import ConfigRepository
from hydra._internal.config_search_path_impl import ConfigSearchPathImpl
from hydra._internal.core_plugins.file_config_source import FileConfigSource
from hydra._internal.core_plugins.importlib_resources_config_source import (
    ImportlibResourcesConfigSource,
)
from hydra.conf import HydraConf
from hydra.core.config_search_path import ConfigSearchPath
from hydra.plugins.config_source import ConfigLoadError, ConfigResult, ConfigSource
from omegaconf import OmegaConf
from omegaconf._utils import get_yaml_loader

from pipeline import ROOT
from pipeline.defaults import GROUPS
from pipeline.errors import InputError
from pipeline.settings import overrides as values
from pipeline.settings.arguments import Arguments

STUDY_FILE = "_file_"
"""The option of the group `study` that stands for the file on the command line."""

_OTHER_BASE = re.compile(r"[-+]?0[\d_]+|.*:.*")
_LONG = 100  # OmegaConf takes most of a millisecond for each item of a list


class Loader(ConfigLoaderImpl):
    def __init__(self, command: Arguments) -> None:
        path = ConfigSearchPathImpl()
        path.append("hydra", "pkg://hydra.conf")
        path.append("main", _folder(command.flags.get("--config-path") or ROOT / "conf"))
        if "--config-dir" in command.flags:
            path.append("command-line", _folder(command.flags["--config-dir"]))
        if command.file:
            path.append("study", f"study://{command.file}")
        path.append("schema", "structured://")
        self.config_search_path, self.repository = path, _Repository(path)


def _folder(name: str | Path) -> str:
    folder = Path(name).expanduser().absolute()
    if not folder.is_dir():
        raise InputError(f"The config folder {name} was not found. Check its path.")
    return f"file://{folder}"


class _Repository(ConfigRepository):
    def initialize_sources(self, config_search_path: ConfigSearchPath) -> None:
        kinds: list[Any] = [_Files, _Beside, _HydrasOwn, ImportlibResourcesConfigSource]
        by_scheme = {kind.scheme(): kind for kind in kinds}
        self.sources = [
            by_scheme.get(self._get_scheme(entry.path), _Files)(entry.provider, entry.path)
            for entry in config_search_path.get_path()
        ]

    def get_schema_source(self) -> ConfigSource:
        return self.sources[-1]


class _Files(FileConfigSource):
    def file(self, config_path: str) -> Path:
        return Path(self.path, self._normalize_file_name(config_path))

    def is_config(self, config_path: str) -> bool:
        return self.file(config_path).is_file()

    def load_config(self, config_path: str) -> ConfigResult:
        file, group = self.file(config_path), config_path.rpartition("/")[0]
        tree, package = _read(file)
        if is_study := config_path.startswith("study/"):
            package = package or "_global_"
        prefix = "" if package == "_global_" or not group else f"{group.replace('/', '.')}."
        try:
            if is_study:
                _pick_options(tree)
            tree = _meant(tree, prefix)
        except InputError as error:
            raise InputError(f"In {file}: {error}") from None
        borrows = "/rayleigh@" in str(tree.get("defaults"))
        if borrows and ("channel.type", "file") in values.flatten(tree):
            # A file keeps all its antennas, where the model that lends its path loss has one.
            tree["channel"] = {"rx_antennas": None, "tx_antennas": None} | tree["channel"]
        if isinstance(self, _Beside):
            tree = _anchored("", tree, file.parent, self.path)
        config = OmegaConf.create(packed(tree))
        return ConfigResult(self.provider, self.full_path(), config, {"package": package})


class _Beside(_Files):
    """A study's own file, and the studies and options in its folder."""

    def __init__(self, provider: str, path: str) -> None:
        super().__init__(provider, path)
        self.study = Path(self.path)
        self.path = str(self.study.parent)

    @staticmethod
    def scheme() -> str:
        return "study"

    def file(self, config_path: str) -> Path:
        name = config_path.removeprefix("study/")
        return self.study if name == STUDY_FILE else super().file(name)


class _HydrasOwn(_Files):
    """Hydra's node, and a stand-in for any launcher or sweeper: swipt needs only their names."""

    _PLUGIN = re.compile(r"hydra/(launcher|sweeper)/(\w+)")

    @staticmethod
    def scheme() -> str:
        return "structured"

    def available(self) -> bool:
        return True

    def is_group(self, config_path: str) -> bool:
        return config_path in ("hydra/launcher", "hydra/sweeper", "hydra/callbacks")

    def list(self, config_path: str, results_filter: object) -> list[str]:
        return []

    def is_config(self, config_path: str) -> bool:
        known = config_path in ("hydra/config", "_dummy_empty_config_")
        return known or bool(self._PLUGIN.fullmatch(config_path))

    def load_config(self, config_path: str) -> ConfigResult:
        if not self.is_config(config_path):
            raise ConfigLoadError(config_path)
        node: Any = HydraConf if config_path == "hydra/config" else {}
        if plugin := self._PLUGIN.fullmatch(config_path):
            node = {"_target_": plugin[2], "params": {}}
        return ConfigResult(self.provider, "", OmegaConf.structured(node), {"package": None})


class _Unquoted(str):
    pass


class _Yaml(getattr(yaml, "CSafeLoader", yaml.SafeLoader)):  # type: ignore[misc]
    """OmegaConf's dialect, but 1:20 and 010 stay text where YAML 1.1 makes them 80 and 8."""

    yaml_implicit_resolvers: ClassVar[Any] = get_yaml_loader().yaml_implicit_resolvers

    def construct_object(self, node: Any, deep: bool = False) -> Any:
        if isinstance(node, yaml.MappingNode):
            names = [key.value for key, _ in node.value]
            if twice := [name for name in names if names.count(name) > 1]:
                raise yaml.MarkedYAMLError(None, None, f"{twice[0]} is set twice", node.start_mark)
        is_bare = isinstance(node, yaml.ScalarNode) and not node.style
        if is_bare and (node.tag.endswith(":str") or _OTHER_BASE.fullmatch(node.value)):
            return _Unquoted(node.value)
        return super().construct_object(node, deep)


def _read(file: Path) -> tuple[dict[Any, Any], str | None]:
    """A file's content, and the package that its opening comments name."""
    try:
        content = file.read_bytes()
        text = content.decode(json.detect_encoding(content))
        tree = yaml.load(text, _Yaml)
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise InputError(f"{file} is not UTF-8 or UTF-16. Save it as UTF-8.") from None
    except yaml.YAMLError as error:
        reason = " ".join(re.sub(r'in "<[\w ]+>",', "at", str(error)).split())
        hint = " Indent with plain spaces." if re.search(r"(?m)^ *[\t\xa0]", text) else ""
        raise InputError(f"{file} is not valid YAML: {reason}.{hint}") from None
    if not isinstance(tree, dict | None):
        raise InputError(f"{file} should hold lines of the form KEY: VALUE, with that space.")
    header = re.match(r"(?:\s*(?:#|---|%).*\n)*?\s*(?:--- *)?#\s*@package +(\S+)", text)
    return tree or {}, header[1] if header else None


def _meant(tree: dict[Any, Any], prefix: str) -> dict[str, Any]:
    """Nest dotted keys, expand ranges, and refuse numbers in another notation."""
    nested: dict[str, Any] = {}
    for name, value in tree.items():
        if name in ("defaults", "hydra") or prefix.startswith("hydra"):
            nested[str(name)] = json.loads(json.dumps(value))
            continue
        for key, leaf in values.flatten({name: value}):
            *branches, last = key.split(".")
            node = nested
            for branch in branches:
                if not isinstance(node := node.setdefault(branch, {}), dict):
                    raise InputError(f"{branch} is set twice.")
            if last in node:
                raise InputError(f"{key} is set twice.")
            node[last] = _value(prefix + key, leaf)
    return nested


def _value(key: str, value: Any) -> Any:
    if isinstance(value, list):
        items = ((_value(key, f"[{v}]") if _is_call(v) else [_value(key, v)]) for v in value)
        return [each for item in items for each in item]
    if _is_call(value):
        return values.parse(key, str(value))
    if isinstance(value, _Unquoted):
        values.check_text(key, value)
        return str(value)
    return json.loads(json.dumps(value)) if isinstance(value, dict) else value


def _is_call(value: object) -> bool:
    if not isinstance(value, str):
        return False
    return bool(values.CALL.match(value.lstrip("["))) and value.endswith((")", ")]"))


def _pick_options(study: dict[str, Any]) -> None:
    """Put `channel: tgn`, `channel: [a, b]` and `channel: {type: tgn}` into Hydra's terms."""
    defaults = study.setdefault("defaults", [])
    if not isinstance(defaults, list):
        raise InputError("defaults should be a list, with a dash before each entry.")
    if not isinstance(study.get("hydra", {}), dict):
        raise InputError("hydra should hold Hydra's own settings, indented below it.")
    if base := study.pop("study", None):
        defaults.insert(0, f"/study/{base}@_global_")
    inherits = any(isinstance(entry, str) and entry != "_self_" for entry in defaults)
    for group in (*GROUPS, "engine"):
        option = _pop_option(study, group)
        if option is not None and not isinstance(option, list):
            defaults.append({f"override /{group}": str(option)})
        if isinstance(option, list) or (option is not None and inherits):  # its base may sweep it
            sweeper = study.setdefault("hydra", {}).setdefault("sweeper", {})
            sweeper.setdefault("params", {})[group] = values.typed(group, option)


def _pop_option(study: dict[str, Any], group: str) -> Any:
    if group in study and not isinstance(study[group], dict):
        return study.pop(group)
    if f"{group}.type" in study:
        return study.pop(f"{group}.type")
    for entry in study["defaults"]:
        if isinstance(entry, dict) and len(entry) == 1:
            [(key, option)] = entry.items()
            if re.fullmatch(rf"(override )?/?{group}", key):  # all but one of these Hydra refuses
                study["defaults"].remove(entry)
                return option
    return study[group].pop("type", None) if isinstance(study.get(group), dict) else None


def _anchored(key: str, value: Any, folder: Path, home: str, listed: bool = False) -> Any:
    """Make the paths among a file's settings independent of the working folder.

    A swept path becomes HOME/./NAME, with the study's folder for HOME. Its curves go by NAME.
    """
    if isinstance(value, dict) and key != "hydra":
        return {name: _anchored(name, item, folder, home) for name, item in value.items()}
    if isinstance(value, list):
        return [_anchored(key, item, folder, home, key != "scheme") for item in value]
    is_path = (key == "out" or key.endswith("path")) and type(value) in (str, int)
    is_code = key in ("scheme", "function") and ".py:" in str(value)
    if (is_path or is_code) and not re.match(r"$|~|/|\$\{|s3:|\w+://", str(value)):
        path = os.path.normpath(folder / str(value))
        return f"{home}/./{os.path.relpath(path, home)}" if listed else path
    return value


def packed(node: Any) -> Any:
    """A tree whose long lists are bytes, which OmegaConf passes on as one value."""
    if isinstance(node, dict):
        return {key: packed(value) for key, value in node.items()}
    if isinstance(node, list) and len(node) > _LONG and "${" not in (text := json.dumps(node)):
        return text.encode()
    return node


def unpacked(node: Any) -> Any:
    if isinstance(node, dict):
        return {key: unpacked(value) for key, value in node.items()}
    return json.loads(node) if isinstance(node, bytes) else node
