"""Talking to servers that a test has started on loopback."""

from contextlib import suppress

import httpx


def answers(url):
    with suppress(httpx.HTTPError):
        return httpx.get(url, trust_env=False).is_success
    return False


def graphql(port, text, **variables):
    body = {"query": text, "variables": variables}
    reply = httpx.post(f"http://127.0.0.1:{port}/graphql", json=body, timeout=120, trust_env=False).json()
    assert "errors" not in reply, reply
    return next(iter(reply["data"].values()))


def asset_keys(port):
    return [node["assetKey"] for node in graphql(port, "{ assetNodes { assetKey { path } } }")]
