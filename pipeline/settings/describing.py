"""Build the text that `swipt run` prints for flags such as --cfg, --info and --help."""

import string
from collections.abc import Iterator, Sequence

import hydra
from hydra.core.default_element import ResultDefault
from omegaconf import OmegaConf

from pipeline import __version__
from pipeline.errors import InputError
from pipeline.settings.arguments import HYDRA_FLAGS_HELP, TOPICS, read_arguments
from pipeline.settings.compose import Composer, hydra_errors_as_input_errors
from pipeline.settings.interpolation import interpolated
from pipeline.settings.overrides import is_named_by_user
from pipeline.settings.trees import Tree, find, refuse_unknown_keys


def description(arguments: Sequence[str]) -> str | None:
    """Return the text that a flag such as --cfg, --info or --help asks for.

    Args:
        arguments: The arguments of `swipt run`.

    Returns:
        The text to print, or None if the arguments ask for a run.

    Raises:
        InputError: An argument is wrong, or the command sweeps a group.
    """
    read = read_arguments(arguments)
    if not read.printing_flags:
        return None
    flag = "--help" if "--help" in read.flags else read.printing_flags[0]
    topic = read.flags[flag] or "all"
    if topic not in TOPICS.get(flag, (topic,)):
        raise InputError(f"{flag} {topic} is not valid: choose one of {', '.join(TOPICS[flag])}.")
    if flag == "--version":
        return f"swipt {__version__}, Hydra {hydra.__version__}"
    with hydra_errors_as_input_errors():
        composer = Composer(read)
        settings, for_hydra, parts = _configuration(composer)
        if flag == "--cfg":
            hidden = ("help", "hydra_help") if topic == "hydra" else ()
            shown = {"hydra": {k: v for k, v in for_hydra.items() if k not in hidden}}
            tree = {"job": settings, "hydra": shown, "all": shown | settings}[topic]
            return _package_as_yaml(tree, read.flags.get("--package", "_global_"))
        if flag == "--info":
            return _info(topic, composer, settings, parts)
        return _help(flag, composer, settings, for_hydra)


def _configuration(composer: Composer) -> tuple[Tree, Tree, list[ResultDefault]]:
    """Return a run's settings, Hydra's settings, and the configs that were merged for them."""
    if swept := [
        group
        for group, each in composer.options.items()
        if isinstance(each, list) and len(each) > 1
    ]:
        raise InputError(f"{swept[0]} has several configurations. Print them one at a time.")
    config, parts = composer.load(composer.all_choices()[0])
    must_exist = [key for key in composer.values if not is_named_by_user(key)]
    refuse_unknown_keys({key: each for key, each in config.items() if key != "hydra"}, must_exist)
    composer.put_values(config)
    if "--resolve" in composer.arguments.flags:
        config |= interpolated(config, [key for key in config if key != "hydra"], composer.now)
    for_hydra = config.pop("hydra")
    return config, for_hydra, parts


def _package_as_yaml(tree: Tree, package: str) -> str:
    """Return the settings below a dotted key as YAML, or one setting's value."""
    if package == "_global_":
        return OmegaConf.to_yaml(tree).rstrip()
    node = find(tree, package)
    if node is None:
        raise InputError(f"--package {package} names no setting with a value. Try link or channel.")
    if not isinstance(node, dict | list):
        return str(node)
    return f"# @package {package}\n{OmegaConf.to_yaml(node).rstrip()}"


def _info(topic: str, composer: Composer, settings: Tree, parts: list[ResultDefault]) -> str:
    """Return the sections of --info that a topic selects."""
    sections = {
        "plugins": ("Installed Hydra Plugins", ["swipt loads none of Hydra's plugins."]),
        "searchpath": ("Config search path", list(map(str, composer.source.folders))),
        "defaults-tree": ("Defaults Tree", list(_inclusions(parts, "<root>"))),
        "defaults": (
            "Defaults List",
            [f"{p.config_path}@{p.package or '_global_'}" for p in parts],
        ),
        "config": ("Config", [_package_as_yaml(settings, "_global_")]),
    }
    names = {"all": list(sections), "config": list(sections)[1:]}.get(topic, [topic])
    chosen = (sections[name] for name in names)
    return "\n\n".join("\n".join([title, "*" * len(title), *lines]) for title, lines in chosen)


def _inclusions(parts: list[ResultDefault], parent: str) -> Iterator[str]:
    """Yield the lines of a tree of the configs that `parent` includes, indented by depth."""
    for name in (str(part.config_path) for part in parts if part.parent == parent):
        yield name
        yield from (f"  {line}" for line in _inclusions(parts, name))


def _help(flag: str, composer: Composer, settings: Tree, for_hydra: Tree) -> str:
    """Return the help's template with the flags, the groups and the settings filled in."""
    key = "hydra.help.template" if flag == "--help" else "hydra.hydra_help.template"
    template = interpolated(settings | {"hydra": for_hydra}, [key], composer.now)[key]
    groups = {
        name: f"{name}: {', '.join(composer.source.options(name))}\n"
        for name in sorted(for_hydra["runtime"]["choices"])
        if composer.source.options(name)
    }
    return string.Template(template).safe_substitute(
        FLAGS_HELP=HYDRA_FLAGS_HELP,
        APP_CONFIG_GROUPS="".join(v for k, v in groups.items() if not k.startswith("hydra/")),
        HYDRA_CONFIG_GROUPS="".join(v for k, v in groups.items() if k.startswith("hydra/")),
        CONFIG=OmegaConf.to_yaml(settings),
    )
