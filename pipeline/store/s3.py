"""Check an s3:// URL, and connect to its server."""

import os
import re
from typing import Any
from urllib.parse import parse_qsl, quote, unquote, urlencode

from pyarrow import fs

from pipeline.environment import restored
from pipeline.errors import InputError


def resolve(typed: str) -> tuple[str, str]:
    """Check a URL that a user typed. Its path is taken literally, and options may follow a "?".

    Returns:
        The URL to show in messages, and the one for `connect`. The latter also names the server,
        so that workers use the driver's server whatever their own environment says.

    Raises:
        InputError: The URL is not one of S3, contains credentials, or could mean two paths.
    """
    url, mark, query = typed.partition("?")
    if re.match(r"[^/]*//([^/?]*@|[^/?]*:.*@)", typed):  # a key may contain a slash
        raise InputError(
            "The URL holds keys, and would be stored with the data. Give them in AWS_ACCESS_KEY_ID "
            "and AWS_SECRET_ACCESS_KEY."
        )
    if not (found := re.fullmatch(r"(?i:s3)://([\w.-]+)(/.*)?", url.rstrip("/"))):
        raise InputError(f"{url} is a URL of another kind. Give a folder or s3://BUCKET/PATH.")
    bucket, path = f"s3://{found[1]}", found[2] or ""
    if {"", ".", ".."} & set(path.split("/")[1:]):
        raise InputError(f"{url} has //, /./ or /../ in it, which S3 does not resolve. Drop that.")
    if unquote(path) != path:
        raise InputError(f"{url} has a % escape. Write the character itself: {unquote(url)}")
    options = dict(parse_qsl(query))
    if mark and len(options) != len(query.split("&")):
        raise InputError(f"{url}?… is not valid: a ? starts options such as region=NAME. Drop it.")
    return bucket + path, f"{bucket}{quote(path)}?{urlencode(_default_options() | options)}"


def connect(url: str) -> tuple[Any, str]:
    """Return Arrow's file system for a URL from `resolve`, and the path within that system.

    Raises:
        InputError: Arrow does not accept the URL's options.
    """
    # Without this variable, the AWS SDK asks the cloud's metadata address for keys and a region.
    variable = "AWS_EC2_METADATA_DISABLED"
    try:
        with restored(variable):
            os.environ.setdefault(variable, "true")
            system, path = fs.FileSystem.from_uri(url)
    except ValueError as error:
        raise InputError(f"The S3 URL is not valid: {error}") from None
    return system, path


def _default_options() -> dict[str, str]:
    """Return Arrow's options, with the server and the region that the environment names."""
    # With a delayed open, a small file takes one request, and not a multipart upload of three.
    options = {"allow_delayed_open": "true"}
    if endpoint := os.environ.get("AWS_ENDPOINT_URL_S3") or os.environ.get("AWS_ENDPOINT_URL"):
        if not (found := re.fullmatch(r"(https?)://([^/@?#]+)/?", endpoint, re.IGNORECASE)):
            raise InputError(
                "AWS_ENDPOINT_URL or AWS_ENDPOINT_URL_S3 is not valid: it should be "
                "https://HOST[:PORT] or http://HOST[:PORT], with no path. The bucket goes in out."
            )
        options |= {"scheme": found[1].lower(), "endpoint_override": found[2]}
    if region := os.environ.get("AWS_REGION") or os.environ.get("AWS_DEFAULT_REGION"):
        options["region"] = region
    return options
