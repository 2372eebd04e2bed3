"""Explain that a cluster runs another version of Ray or Python than this process.

Ray refuses such a driver with a plain error, and has no public way to ask for a cluster's
versions. So this module reads them from Ray's internal key-value store.
"""

import json
import platform

import ray


def describe_mismatch(address: str) -> str | None:
    """Return a message that names the cluster's versions and says how to install them here.

    The result is None if the versions are the same or can't be read. They can be read only after
    `ray.init` has reached the cluster, even if that call then fails.
    """
    try:
        from ray.experimental.internal_kv import _internal_kv_get

        cluster = json.loads(_internal_kv_get(b"CLUSTER_METADATA", namespace=b"cluster"))
        their_ray, their_python = cluster["ray_version"], cluster["python_version"]
    except Exception:  # the cluster was not reached, or Ray has changed these private names
        return None
    install = f'pip install "ray[default]=={their_ray}"'
    if their_python != platform.python_version():
        fix = f"In Python {their_python}, install swipt and run: {install}"
    elif their_ray != ray.__version__:
        fix = f"Run: {install}"
    else:
        return None
    return (
        f"The cluster at {address} runs Ray {their_ray} on Python {their_python}, but this is Ray "
        f"{ray.__version__} on Python {platform.python_version()}. They must be the same.\n{fix}"
    )
