"""The flags of `swipt run` that print in place of a run: --cfg, --info, --help and their kin."""

import re
from collections.abc import Sequence
from typing import Any

from hydra import __version__ as hydra_version
from hydra._internal.hydra import Hydra
from hydra._internal.utils import get_args_parser
from omegaconf import DictConfig, OmegaConf, open_dict

from pipeline import __version__
from pipeline.errors import InputError
from pipeline.schema import unknown_setting
from pipeline.settings.arguments import Arguments, read_arguments
from pipeline.settings.compose import Composer, borrowed_hydra, resolved
from pipeline.settings.overrides import flatten

_CHOICES = {
    "--cfg": ("job", "hydra", "all"),
    "--info": ("all", "config", "defaults", "defaults-tree", "plugins", "searchpath"),
}


def printed(arguments: Sequence[str]) -> bool:
    """Print what the flags ask for, if they ask for anything."""
    command = read_arguments(arguments)
    if not command.printing:
        return False
    flag = "--help" if "--help" in command.flags else command.printing[0]
    topic = command.flags[flag] or "all"
    if topic not in _CHOICES.get(flag, (topic,)):
        raise InputError(f"{flag} {topic} is not valid: choose one of {', '.join(_CHOICES[flag])}.")
    if flag == "--version":
        print(f"swipt {__version__}, Hydra {hydra_version}")
    else:
        with borrowed_hydra():
            _print(command, flag, topic)
    return True


def _print(command: Arguments, flag: str, topic: str) -> None:
    composer = Composer(command)
    for group, option in composer.options.items():
        if isinstance(option, list) and len(option) > 1:
            raise InputError(f"{group} has several configurations. Print them one at a time.")
    composer.take_sweeps(composer.load(composer.choices()[0]))
    overrides = composer.choices()[0]
    config = _complete(composer, composer.load(overrides))

    class Composed(Hydra):
        def compose_config(self, *_: Any, **__: Any) -> DictConfig:
            return config.copy()

    hydra, parser = Composed("swipt run", composer.loader), get_args_parser()
    if flag == "--cfg":
        package = command.flags.get("--package")
        if package not in (None, "_global_") and OmegaConf.select(config, package) is None:
            raise InputError(f"--package {package} is not among the settings. Try link or channel.")
        hydra.show_cfg(composer.name, overrides, topic, package)
    elif flag == "--info":
        hydra.show_info(topic, composer.name, overrides)
    else:
        show = hydra.app_help if flag == "--help" else hydra.hydra_help
        show(composer.name, parser, parser.parse_args([]))


def _complete(composer: Composer, config: DictConfig) -> DictConfig:
    """Hydra's config with the values that a run would use."""
    plain: Any = OmegaConf.to_container(config)
    known = [key for key, _ in flatten(plain) if not key.startswith("hydra.")]
    for key in composer.values:
        is_open = re.search(r"\b(options|where)\.", key)  # the user names these
        if not is_open and not any(f"{key}.".startswith(f"{other}.") for other in known):
            raise unknown_setting(key, known)
    tree = composer.tree(config)
    if "--resolve" in composer.command.flags:
        tree = resolved(tree, config)
    with open_dict(config):
        for key, value in tree.items():
            config[key] = value
    return config
