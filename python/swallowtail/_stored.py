"""The stored format. An object pickles as the call of `restore` that makes it again.

That function's module and name, the makers' names and their arguments are all part of the format.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Self, TypeVar

from ._errors import input_error

VERSION = 1

_Maker = TypeVar("_Maker", bound=Callable[..., Any])
_makers: dict[str, Callable[..., Any]] = {}


def maker(function: _Maker) -> _Maker:
    """Lets recipes name a function or a class. Leading underscores are no part of the name."""
    _makers[function.__name__.lstrip("_")] = function
    return function


def restore(version: int, name: str, arguments: tuple[Any, ...], options: Mapping[str, Any]) -> Any:
    if version != VERSION:
        raise input_error(
            f"the pickle is in version {version} of Swallowtail's format, but this release reads version {VERSION}"
        )
    if name not in _makers:
        raise input_error(f"the pickle holds a '{name}', which this release of Swallowtail does not have")
    return _makers[name](*arguments, **options)


@dataclass(frozen=True)
class Recipe:
    name: str
    arguments: tuple[Any, ...]
    options: Mapping[str, Any] = field(default_factory=dict)


class Stored:
    """An object that never changes, and that knows its recipe."""

    __slots__ = ()

    def _recipe(self) -> Recipe:
        raise NotImplementedError

    def __reduce__(self) -> tuple[Any, ...]:
        recipe = self._recipe()
        # A progress callback belongs to the process that gave it.
        options = {name: value for name, value in recipe.options.items() if name != "progress"}
        return restore, (VERSION, recipe.name, recipe.arguments, options)

    def __copy__(self) -> Self:
        return self

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self
