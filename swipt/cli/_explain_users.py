"""Print the table and draw the figure that `swipt explain` shows for a row with several users."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pipeline.store import show
from solver import User
from swipt.cli._terminal import print_table


def print_users(users: Sequence[User], settings: Mapping[str, Any], row: Mapping[str, Any]) -> None:
    """Print a table of each user's role, mean gain, subcarriers, ρ, rate and harvest.

    Args:
        users: The users.
        settings: The settings of the row's point, which name the users' groups.
        row: The row as it was solved again, with its allocation.
    """
    names = settings["users"] if isinstance(settings.get("users"), list) else []
    groups = [name for name in names for _ in range(settings[f"users.{name}.count"])]
    owners = np.asarray(row["owner"])[row["power_w"] > 0]
    with np.errstate(divide="ignore"):
        gains_db = 10 * np.log10(row["gain"].mean(axis=1))
    lines = [
        [
            f"{k} {groups[k]}" if groups else str(k),
            user.role,
            f"{gains_db[k]:.1f}",
            str(np.count_nonzero(owners == k)),
            "–" if math.isnan(row["user_rho"][k]) else f"{row['user_rho'][k]:.6g}",
            f"{row['user_capacity_bps'][k] / 1e6:.6g}",
            show(user.r_min_bps / 1e6) if user.r_min_bps else "–",
            f"{row['user_harvested_w'][k] * 1e3:.6g}",
        ]
        for k, user in enumerate(users)
    ]
    print_table(
        ["user", "role", "mean gain dB", "owns", "ρ", "Mbit/s", "floor", "harvest mW"], lines
    )


def ownership_figure(title: str, row: Mapping[str, Any]) -> dict[str, bytes]:
    """Draw who owns which subcarrier, and return the files' contents under "png" and "pdf"."""
    from analysis.figures.ownership import ownership_chart
    from analysis.figures.plotting.draw import draw

    arrays = row["gain"], row["power_w"], row["owner"], row.get("estimated_gain")
    return draw(ownership_chart(title, *arrays), ("png", "pdf"))
