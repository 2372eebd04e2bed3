"""Let Hydra decide which configs to merge. No other module uses a private name of Hydra.

Hydra's public `compose` works on global state, which a Hydra application that calls swipt also
owns, and it cannot be given a source of configs. So three private names are used here.
"""

import threading
from collections.abc import Sequence

from hydra import version
from hydra._internal.config_repository import ConfigRepository
from hydra._internal.config_search_path_impl import ConfigSearchPathImpl
from hydra._internal.defaults_list import create_defaults_list
from hydra.core.default_element import ResultDefault
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.plugins.config_source import ConfigSource

_VERSION_LOCK = threading.Lock()


def select_configs(
    source: ConfigSource, primary: str, overrides: Sequence[str], *, with_hydra: bool = True
) -> tuple[list[ResultDefault], dict[str, str | None], list[Override]]:
    """Return which configs to merge, by following the defaults lists from a primary config.

    Args:
        source: Where the configs are.
        primary: The name of the config to start from.
        overrides: Choices of options, and deletions, in Hydra's grammar.
        with_hydra: Whether to include the configs of Hydra's own settings.

    Returns:
        The configs in the order of merging, the chosen option of each group, and the overrides
        that name no group.

    Raises:
        HydraException: An override or a defaults list is wrong, or a config is missing.
    """
    repository = ConfigRepository(ConfigSearchPathImpl())
    repository.get_sources().append(source)
    parsed = OverridesParser.create().parse_overrides(list(overrides))
    with _VERSION_LOCK:
        # Hydra reads its compatibility level from a global, which may be the caller's.
        level = version.VersionBase.instance()
        earlier = level.version_base
        try:
            version.setbase("1.3")
            found = create_defaults_list(repository, primary, parsed, with_hydra, False)
        finally:
            level.version_base = earlier
    return found.defaults, found.overrides.known_choices, found.config_overrides
