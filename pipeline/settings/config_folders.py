"""Find and read the config files of one command, as a `ConfigSource` for Hydra.

Hydra's built-in config sources are not used. They misread some files, such as those with the value
1:20 or a byte order mark. They also share a global store with any Hydra application that calls
swipt.
"""

import dataclasses
import importlib.util
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import hydra.conf
from hydra.core.object_type import ObjectType
from hydra.plugins.config_source import ConfigResult, ConfigSource
from omegaconf import OmegaConf

from pipeline import ROOT
from pipeline.errors import InputError
from pipeline.settings import config_files
from pipeline.settings.arguments import Arguments
from pipeline.settings.overrides import checked, parse_override
from pipeline.settings.trees import find, nested
from pipeline.settings.yaml_files import read_yaml

STUDY_FILE = "_file_"
"""The option of the group `study` that stands for the file on the command line."""
EMPTY_CONFIG = "_empty_"
"""The name of a config that holds nothing."""

_PLUGIN = re.compile(r"hydra/(?:launcher|sweeper)/(\w+)")
_PLUGIN_GROUPS = ("hydra/launcher", "hydra/sweeper", "hydra/callbacks")


@dataclass(frozen=True)
class Config:
    """The content of one config file."""

    tree: dict[str, Any]
    defaults: list[Any] = field(default_factory=list)
    """Hydra's defaults list: the other configs that this one includes."""
    package: str | None = None
    """Where in the settings the tree goes, if that is not below the file's group."""


class ConfigFolders(ConfigSource):
    """The folders in which a command's configs are looked up, in order.

    A config is named by its path without the extension, such as "channel/tgn".
    """

    def __init__(self, arguments: Arguments) -> None:
        super().__init__("swipt", "swipt://")
        names = [arguments.flags.get("--config-path") or ROOT / "conf"]
        names += filter(None, [arguments.flags.get("--config-dir")])
        self.folders = [Path(hydra.conf.__file__).parent, *map(_existing_folder, names)]
        self._study_file = arguments.file
        self._study_folder_index = len(self.folders) if arguments.file else None
        if arguments.file:
            self.folders.append(arguments.file.parent)
        self._configs: dict[str, Config] = {}
        self.primary = arguments.flags.get("--config-name", "config")
        """The name of the config that composing starts from."""
        self.search_path = self._read_search_path(arguments.overrides)
        """The entries of Hydra's setting `hydra.searchpath`, whose folders come last."""
        for entry in self.search_path:
            if entry.startswith("pkg://"):
                self.folders += _package_folders(entry.removeprefix("pkg://"))
            else:
                self.folders.append(Path(entry.removeprefix("file://")))

    def _read_search_path(self, overrides: list[str]) -> list[str]:
        """Return `hydra.searchpath` as the overrides set it, or else as the primary config does."""
        entries = find(self.config(self.primary).tree, "hydra.searchpath") or []
        for line in overrides:
            key, _, text = line.lstrip("+").partition("=")
            if key == "hydra.searchpath":
                entries = parse_override(key, text)
        if not isinstance(entries, list) or not all(isinstance(entry, str) for entry in entries):
            raise InputError("hydra.searchpath should be a list of folders.")
        return entries

    def options(self, group: str) -> list[str]:
        """Return the names of a group's options."""
        files = (file for folder in self.folders for file in (folder / group).glob("*.yaml"))
        return sorted({file.stem for file in files})

    def option_name(self, group: str, typed: str) -> str:
        """Return the option whose name matches `typed` in any case, or else `typed` itself."""
        alike = [name for name in self.options(group) if name.lower() == typed.lower()]
        return alike[0] if len(alike) == 1 else typed

    def config(self, name: str) -> Config:
        """Return a config's content, which the caller must not change. A missing one is empty."""
        if name not in self._configs and (found := self._find(name)):
            self._configs[name] = self._read(name, *found)
        return self._configs.get(name) or _config_without_file(name)

    def _find(self, name: str) -> tuple[Path, bool] | None:
        """Return a config's file, and whether it was found beside the study's file."""
        if self._study_file and name == f"study/{STUDY_FILE}":
            return self._study_file, True
        for index, folder in enumerate(self.folders):
            is_beside = index == self._study_folder_index  # there, studies need no folder study/
            stem = (name.removeprefix("study/") if is_beside else name).removesuffix(".yaml")
            if (file := folder / f"{stem}.yaml").is_file():
                return file, is_beside
        return None

    def _read(self, name: str, file: Path, is_beside_study: bool) -> Config:
        """Read a config's file, and expand its dotted keys, ranges, choices and relative paths."""
        content, package = read_yaml(file)
        if name.startswith("hydra/"):
            content = checked("hydra.config", content)
            defaults = content.pop("defaults", [])
            return Config(content, defaults, package)
        is_study, group = name.startswith("study/"), name.rpartition("/")[0]
        if is_study and not content and not package:
            raise InputError(
                f"The study {file} holds no settings. Write some into it and save it, or leave it "
                "out of the command to run the default study."
            )
        package = package or ("_global_" if is_study else None)
        prefix = "" if package == "_global_" or not group else f"{group.replace('/', '.')}."
        try:
            settings, defaults, for_hydra = config_files.split_content(content)
            if for_hydra and not file.is_relative_to(ROOT / "conf"):  # refuses a misspelt key
                OmegaConf.merge(OmegaConf.structured(hydra.conf.HydraConf), for_hydra)
            if is_study:
                config_files.move_choices_to_defaults(
                    settings, defaults, for_hydra, self.option_name
                )
            settings = config_files.with_ranges_expanded(settings, prefix)
            config_files.keep_all_antennas_of_a_file(settings, defaults)
            if is_beside_study and self._study_file:
                folders = file.parent, self._study_file.parent
                settings = {
                    key: config_files.with_absolute_paths(prefix + key, value, *folders)
                    for key, value in settings.items()
                }
            tree = nested(({"hydra": for_hydra} if for_hydra else {}) | settings)
        except InputError as error:
            raise InputError(f"In {file}: {error}") from None
        return Config(tree, defaults, package)

    # The remaining methods are Hydra's interface for a source of configs.

    @staticmethod
    def scheme() -> str:
        return "swipt"

    def available(self) -> bool:
        return True

    def is_group(self, config_path: str) -> bool:
        in_folder = any((folder / config_path).is_dir() for folder in self.folders)
        return in_folder or config_path in _PLUGIN_GROUPS

    def is_config(self, config_path: str) -> bool:
        is_built_in = config_path in ("hydra/config", EMPTY_CONFIG)
        return is_built_in or bool(_PLUGIN.fullmatch(config_path) or self._find(config_path))

    def load_config(self, config_path: str) -> ConfigResult:
        """Return a config's defaults list and package, from which Hydra finds what to merge."""
        config = self.config(config_path)
        node = OmegaConf.create({"defaults": config.defaults})
        return ConfigResult(self.provider, config_path, node, {"package": config.package})

    def list(self, config_path: str, results_filter: ObjectType | None) -> list[str]:
        return self.options(config_path)


def _config_without_file(name: str) -> Config:
    """Return the config for a name that has no file.

    "hydra/config" holds Hydra's default settings. A launcher or a sweeper holds only its name,
    which is all that swipt needs of it. Any other config is empty.
    """
    if plugin := _PLUGIN.fullmatch(name):
        return Config({"_target_": plugin[1], "params": {}})
    tree = dataclasses.asdict(hydra.conf.HydraConf()) if name == "hydra/config" else {}
    defaults = tree.pop("defaults", [])
    return Config(tree, defaults)


def _existing_folder(name: str | Path) -> Path:
    """Return the absolute path of a config folder that a flag names, which must exist."""
    folder = Path(name).expanduser().absolute()
    if not folder.is_dir():
        raise InputError(f"The config folder {name} was not found. Check its path.")
    return folder


def _package_folders(name: str) -> list[Path]:
    """Return the folders of a Python package, or none if it is not installed."""
    try:
        spec = importlib.util.find_spec(name.replace("/", "."))
    except ImportError:
        return []
    return [Path(folder) for folder in (spec and spec.submodule_search_locations) or ()]
