"""Writes the types, bounds and generics of rustdoc's JSON as Rust."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

Json = Any


def variant(value: Json) -> tuple[str, Json]:
    """The name and the contents of a serialized enum."""
    return (value, None) if isinstance(value, str) else next(iter(value.items()))


def angled(parts: list[str]) -> str:
    return f"<{', '.join(parts)}>" if parts else ""


@dataclass(frozen=True)
class Syntax:
    # The path by which a program names the item with this id.
    path_of: Callable[[int], str]
    # What `Self` stands for, and what a lifetime that is left out does.
    this: str = "Self"
    elided: str = "'_"

    def type(self, value: Json) -> str:
        kind, inner = variant(value)
        match kind:
            case "resolved_path":
                return self.path(inner)
            case "generic" | "primitive":
                return {"Self": self.this, "never": "!"}.get(inner, str(inner))
            case "tuple":
                return f"({', '.join(map(self.type, inner))}{',' * (len(inner) == 1)})"
            case "slice":
                return f"[{self.type(inner)}]"
            case "array":
                return f"[{self.type(inner['type'])}; {inner['len']}]"
            case "borrowed_ref":
                lifetime = (self.lifetime(inner["lifetime"] or "'_") + " ").removeprefix("'_ ")
                target = self.type(inner["type"])
                is_sum = variant(inner["type"])[0] in ("dyn_trait", "impl_trait") and " + " in target
                return f"&{lifetime}{'mut ' * inner['is_mutable']}{f'({target})' if is_sum else target}"
            case "impl_trait":
                return f"impl {self.bounds(inner)}"
            case "dyn_trait":
                traits = [self.binder(own) + self.path(own["trait"]) for own in inner["traits"]]
                lifetimes = [self.lifetime(inner["lifetime"])] if inner["lifetime"] else []
                return f"dyn {' + '.join(traits + lifetimes)}"
            case "function_pointer":
                inputs = [own for _, own in inner["sig"]["inputs"]]
                return f"{self.binder(inner)}fn{self.call(inputs, inner['sig']['output'])}"
            case "qualified_path":
                owner = self.type(inner["self_type"])
                return f"<{owner} as {self.path(inner['trait'])}>::{inner['name']}"
        raise NotImplementedError(kind)

    def lifetime(self, name: str) -> str:
        return self.elided if name == "'_" else name

    def call(self, inputs: list[Json], output: Json) -> str:
        """What follows `fn` or `Fn`, which has lifetimes of its own to leave out."""
        own = replace(self, elided="'_")
        return f"({', '.join(map(own.type, inputs))}){own.output(output)}"

    def output(self, value: Json) -> str:
        return f" -> {self.type(value)}" if value else ""

    def path(self, path: Json, constraints: tuple[str, ...] = ()) -> str:
        name = self.path_of(path["id"])
        kind, inner = variant(path["args"] or {"angle_bracketed": {"args": [], "constraints": []}})
        if kind == "parenthesized":
            return name + self.call(inner["inputs"], inner["output"])
        own = [*map(self.argument, inner["args"]), *map(self.constraint, inner["constraints"])]
        return name + angled([*own, *constraints])

    def argument(self, argument: Json) -> str:
        kind, inner = variant(argument)
        if kind == "const":
            return str(inner["expr"])
        return self.lifetime(inner) if kind == "lifetime" else self.type(inner)

    def constraint(self, constraint: Json) -> str:
        kind, inner = variant(constraint["binding"])
        meaning = f" = {self.argument(inner)}" if kind == "equality" else f": {self.bounds(inner)}"
        return f"{constraint['name']}{meaning}"

    def binder(self, owner: Json) -> str:
        names = [parameter["name"] for parameter in owner["generic_params"]]
        return f"for{angled(names)} " if names else ""

    def bounds(self, bounds: list[Json]) -> str:
        def bound(kind: str, inner: Json) -> str:
            if kind == "outlives":
                return self.lifetime(inner)
            if kind == "use":
                return f"use<{', '.join(variant(own)[1] for own in inner)}>"
            return (
                self.binder(inner) + ("?" if inner["modifier"] == "maybe" else "") + self.path(inner["trait"])
            )

        return " + ".join(bound(*variant(own)) for own in bounds)

    def parameters(self, generics: Json) -> list[str]:
        def declared(name: str, kind: str, inner: Json) -> str:
            if kind == "const":
                return f"const {name}: {self.type(inner['type'])}"
            bounds = " + ".join(inner["outlives"]) if kind == "lifetime" else self.bounds(inner["bounds"])
            return f"{name}: {bounds}" if bounds else name

        return [declared(own["name"], *variant(own["kind"])) for own in named_parameters(generics)]

    def predicates(self, generics: Json) -> list[str]:
        def predicate(kind: str, inner: Json) -> str:
            if kind == "lifetime_predicate":
                return f"{inner['lifetime']}: {' + '.join(inner['outlives'])}"
            return f"{self.binder(inner)}{self.type(inner['type'])}: {self.bounds(inner['bounds'])}"

        return [predicate(*variant(own)) for own in generics["where_predicates"]]


def named_parameters(generics: Json) -> list[Json]:
    """All but those that stand for an `impl Trait`."""
    return [own for own in generics["params"] if not variant(own["kind"])[1].get("is_synthetic")]
