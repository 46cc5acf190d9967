"""Pickles that carry a user's own code whole, since workers cannot import a notebook."""

from __future__ import annotations

import functools
import io
import sys
from collections.abc import Callable
from typing import Any

import cloudpickle

from .ambient import ambient_name, ambient_value
from .fingerprint import Fingerprint, is_users
from .places import Place

_CACHED = type(functools.cache(len))


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, obj: Any) -> Any:
        if name := ambient_name(obj):
            return ambient_value, name
        if isinstance(obj, _CACHED) and is_users(obj.__module__):  # else pickled by name alone
            return _cached, (obj.__wrapped__, obj.cache_parameters())
        return super().reducer_override(obj)


def _cached(function: Callable[..., Any], options: dict[str, Any]) -> Callable[..., Any]:
    return functools.lru_cache(**options)(function)


def pickle_by_value(value: Any, place: Place) -> bytes:
    """A pickle that holds the user's own functions and classes whole."""
    registered = cloudpickle.list_registry_pickle_by_value()
    names = {name for name in Fingerprint(value).modules if is_users(name)} - registered
    modules = [sys.modules[name] for name in names if name in sys.modules]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        stream = io.BytesIO()
        _Pickler(stream).dump(value)
        return stream.getvalue()
    except Exception as error:
        raise place.error(
            f"this cannot be sent to a worker ({error}). Open files and connections inside it, "
            "or put the plug-in in a file under `plugins`."
        ) from error
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
