"""What differs between a study and the one that a folder holds, in words."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any


def changes(before: Mapping[str, Any], now: Mapping[str, Any]) -> list[str]:
    """A phrase for the seed, the name, and each input, scenario, method or metric that changed."""
    if before["seed"] != now["seed"]:
        return [f"the seed has changed from {before['seed']} to {now['seed']}"]
    edited = [
        path
        for path, digest in now["inputs"].items()
        if before["inputs"].get(path, digest) != digest
    ]
    found = [f"the content of {path} has changed" for path in edited]
    if before["name"] != now["name"]:
        found.append(f"the study {now['name']!r} has taken the place of {before['name']!r}")
    for kind in ("scenario", "method", "metric"):
        earlier = {each["label"]: each for each in before[f"{kind}s"]}
        for each in now[f"{kind}s"]:
            old = earlier.get(each["label"], each)
            if old["identity"] != each["identity"]:
                same = (old["use"], old["parameters"]) == (each["use"], each["parameters"])
                what = ("code or data" if edited else "code") if same else "parameters"
                found.append(f"{kind} {each['label']!r} has changed ({what})")
    return found
