"""Checks on the arguments that samplers are made with."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

from steadysample.errors import InputError


def count(name: str, value: Any) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 1:
        raise InputError(f"{name} is {value!r}, but it must be a whole number, 1 or more.")
    return int(value)


def text(name: str, value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | Integral) or value == "":
        raise InputError(f"{name} is {value!r}, but it must be some text or a whole number.")
    return str(value)


def choice(name: str, value: Any, choices: Sequence[str]) -> str:
    if value not in choices:
        raise InputError(f"{name} is {value!r}, but it must be one of {list(choices)}.")
    return str(value)
