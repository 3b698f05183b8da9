"""What a case knows of a user's term: its name and its parameters. This loads no UFL."""

import dataclasses
from typing import Any, ClassVar, dataclass_transform

from fesurf.laws.declaration import Parameter

_RESERVED = {"on", "law", "name", "factor", "values", "energy", "parameters"}


@dataclass_transform(frozen_default=True, kw_only_default=True)
class NamedTerm:
    """The base of `Term`. A subclass of a user's is known to cases by its `name`."""

    name: ClassVar[str]
    known: ClassVar[dict[str, type["NamedTerm"]]] = {}
    __dataclass_fields__: ClassVar[dict[str, Any]]

    def __init_subclass__(cls, name: str | None = None) -> None:
        cls.name = name or cls.__name__
        is_built_in = cls.__module__.startswith("fesurf.")
        if not is_built_in and (taken := _RESERVED & set(cls.__annotations__)):
            raise ValueError(f'a term cannot have a parameter "{min(taken)}": rename it')
        dataclasses.dataclass(frozen=True, kw_only=True)(cls)
        if not is_built_in:
            cls.known[cls.name] = cls

    @classmethod
    def parameters(cls) -> dict[str, Parameter]:
        """Return the parameters that a case gives, by name, in the order of declaration."""
        found = {}
        for each in dataclasses.fields(cls):
            default = None if each.default is dataclasses.MISSING else each.default
            if "parameter" in each.metadata:
                found[each.name] = each.metadata["parameter"]
            elif each.type in (float, "float") and not each.metadata:
                found[each.name] = Parameter(default=default)
        return {name: declared for name, declared in found.items() if name != "factor"}
