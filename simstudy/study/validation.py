"""Checks a value against a type annotation, and words the refusal."""

from __future__ import annotations

import dataclasses
import reprlib
import typing
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from pydantic import BaseModel, ConfigDict, TypeAdapter, ValidationError

from ..errors import InputError, suggest
from .places import Keys, Place

Validator = Callable[[Any, Place], Any]
_UNKNOWN_KEY = ("extra_forbidden", "unexpected_keyword_argument")
_CONFIG = ConfigDict(extra="forbid", arbitrary_types_allowed=True)


def adapter_for(annotation: Any) -> TypeAdapter[Any]:
    """An adapter for `tuple[annotation]`: wrapped, dataclasses take on our configuration."""
    return TypeAdapter(tuple[annotation], config=_CONFIG)


def validator_for(annotation: Any) -> Validator:
    """A function that returns a value converted to `annotation`, or raises `InputError`."""
    adapter = adapter_for(annotation)

    def validate(value: Any, place: Place) -> Any:
        try:
            (converted,) = adapter.validate_python((value,))
        except ValidationError as error:
            raise _refusal(error, annotation, value, place) from None
        _refuse_guesses(value, converted, place)
        return converted

    return validate


def _refusal(error: ValidationError, annotation: Any, value: Any, place: Place) -> InputError:
    """The most telling of pydantic's findings: an unknown key, else the deepest."""
    found = [(_keys_within(value, each["loc"][1:]), each) for each in error.errors()]
    keys, problem = max(found, key=lambda pair: (pair[1]["type"] in _UNKNOWN_KEY, len(pair[0])))
    place, kind, given = place.at(*keys), problem["type"], problem["input"]
    if kind in _UNKNOWN_KEY:
        valid = _field_names(annotation, keys[:-1])
        return place.error(f"unknown key {keys[-1]!r}. {suggest(keys[-1], valid)}")
    if kind.startswith("missing") and isinstance(problem["loc"][-1], str):
        return place.error(f"the key {problem['loc'][-1]!r} is missing. Add it.")
    if kind == "missing":
        return place.error(f"the list {given!r} is too short. `simstudy list NAME` shows its form.")
    if kind == "literal_error":
        valid = _choices(annotation, keys)
        return place.error(f"{given!r} is not allowed. {suggest(given, valid)}")
    if kind == "value_error":
        return place.error(str(problem["ctx"]["error"]))
    wanted = dict.fromkeys(_wanted(each) for at, each in found if at == keys)
    shown = "nothing" if given is None else reprlib.repr(given)
    return place.error(f"got {shown}, but it {', or '.join(wanted)}.")


def _wanted(problem: Any) -> str:
    if problem["type"] in ("dataclass_type", "dict_type", "model_type"):
        return "should be a mapping of `key: value` pairs"
    if problem["type"] in ("tuple_type", "list_type"):
        return "should be a list, as in [a, b]"
    if problem["type"].startswith("bool_"):
        return "should be true or false"
    message = str(problem["msg"]).split(", unable")[0].replace(" after validation", "")
    return "should" + message.split("should", 1)[1] if "should" in message else f"fails: {message}"


def _keys_within(value: Any, location: Keys) -> Keys:
    """The steps of a pydantic location that are keys of `value`, not names of union members."""
    keys = []
    for key in location:
        in_list = isinstance(value, list | tuple) and isinstance(key, int) and key < len(value)
        if in_list or (isinstance(value, Mapping) and key in value):
            keys.append(key)
            value = value[key]
    return tuple(keys)


def _is_record(annotation: Any) -> bool:
    return isinstance(annotation, type) and (
        dataclasses.is_dataclass(annotation)
        or issubclass(annotation, BaseModel)
        or hasattr(annotation, "__required_keys__")
    )


def _fields(record: Any) -> dict[str, Any]:
    if issubclass(record, BaseModel):
        return {name: field.annotation for name, field in record.model_fields.items()}
    return typing.get_type_hints(record)


def _annotations_at(annotation: Any, keys: Keys) -> Iterator[Any]:
    """The annotations that can apply at `keys`, looking through unions and containers."""
    if not keys:
        yield annotation
    if typing.get_origin(annotation) is None and _is_record(annotation):
        named = [key for key in keys if key in _fields(annotation)]
        if named:
            rest = keys[keys.index(named[0]) + 1 :]
            yield from _annotations_at(_fields(annotation)[str(named[0])], rest)
        return
    for argument in typing.get_args(annotation):
        yield from _annotations_at(argument, keys)
        if keys and typing.get_origin(annotation) in (list, tuple, dict):
            yield from _annotations_at(argument, keys[1:])


def _field_names(annotation: Any, keys: Keys) -> list[str]:
    records = (each for each in _annotations_at(annotation, keys) if _is_record(each))
    return list(dict.fromkeys(name for record in records for name in _fields(record)))


def _choices(annotation: Any, keys: Keys) -> list[Any]:
    literals = (
        a for a in _annotations_at(annotation, keys) if typing.get_origin(a) is typing.Literal
    )
    return list(dict.fromkeys(choice for each in literals for choice in typing.get_args(each)))


def _refuse_guesses(given: Any, converted: Any, place: Place) -> None:
    """Pydantic would read `no` as false and `true` as 1. A typing slip must not pass as a value."""
    if isinstance(given, Mapping):
        for key, each in given.items():
            if isinstance(converted, Mapping):
                _refuse_guesses(each, converted.get(key, each), place.at(key))
            else:
                _refuse_guesses(each, getattr(converted, str(key), each), place.at(key))
    elif isinstance(given, list | tuple) and isinstance(converted, list | tuple):
        for index, pair in enumerate(zip(given, converted, strict=False)):
            _refuse_guesses(*pair, place.at(index))
    elif isinstance(converted, bool):
        if isinstance(given, str | int | float) and not isinstance(given, bool):
            raise place.error(f"got {given!r}, but it should be true or false.")
    elif isinstance(converted, int | float):
        if isinstance(given, bool):
            raise place.error(f"got {given!r}, but it should be a number.")
        if converted != converted:
            raise place.error("got NaN, but it should be a number.")
