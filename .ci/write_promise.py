"""Writes a program that names every public item of a release, with its type.

    write_promise.py COMMIT

The program is `.ci/promises/COMMIT.rs`. It compiles for as long as the crates keep the release's promise,
wherever an item has moved to, and `check_releases.py` compiles it. So this runs once for each release,
and only it depends on rustdoc's JSON, which is not stable. Hidden items are not in that JSON.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from rust_syntax import Json, Syntax, angled, named_parameters, variant

ROOT = Path(__file__).resolve().parent.parent
HEADER = """\
// Every public item of the release {commit}, as written by `.ci/write_promise.py`. A line that no longer
// compiles is a broken promise: mend the crates, not this file.
use std::marker::PhantomData as Is;
"""
# The compiler implements these, and no program can name them.
UNSTABLE_TRAITS = {"Freeze", "StructuralPartialEq", "TrivialClone", "UnsafeUnpin"}
# Other crates' items whose public path does not follow from where they are defined.
FOREIGN_PATHS = {
    "Atomic": "std::sync::atomic::Atomic",
    "AtomicBool": "std::sync::atomic::AtomicBool",
    "DeserializeOwned": "serde::de::DeserializeOwned",
}


class Hidden(Exception):
    """An item that has no public path."""


class Crate:
    def __init__(self, file: Path, crates: dict[str, "Crate"]) -> None:
        document = json.loads(file.read_text(encoding="utf-8"))
        self.index, self.paths, self.crates = document["index"], document["paths"], crates
        self.name = self.item(document["root"])["name"]
        self.exports = sorted(self.walk(document["root"], self.name))
        self.public = {tuple(self.origin(own)): path for path, own in reversed(self.exports)}
        self.syntax = Syntax(self.path_of)

    def item(self, number: int) -> Json:
        return self.index[str(number)]

    def origin(self, number: int) -> list[str]:
        """The path at which an item is defined."""
        if str(number) not in self.paths:
            raise Hidden(number)
        return list(self.paths[str(number)]["path"])

    def walk(self, module: int, prefix: str) -> Iterator[tuple[str, int]]:
        for number in self.item(module)["inner"]["module"]["items"]:
            name, (kind, inner) = self.item(number)["name"], variant(self.item(number)["inner"])
            if kind == "use" and inner["is_glob"]:
                yield from self.walk(inner["id"], prefix)
                continue
            if kind == "use":
                name, number = inner["name"], inner["id"]
            yield f"{prefix}::{name}", number
            if str(number) in self.index and "module" in self.item(number)["inner"]:
                yield from self.walk(number, f"{prefix}::{name}")

    def path_of(self, number: int) -> str:
        origin = self.origin(number)
        crate, name = origin[0], origin[-1]
        if crate in self.crates:
            if tuple(origin) not in self.crates[crate].public:
                raise Hidden(name)
            return self.crates[crate].public[tuple(origin)]
        module = f"std::{origin[1]}" if crate in ("core", "alloc", "std") else crate.removesuffix("_core")
        return FOREIGN_PATHS.get(name, f"{module}::{name}")

    def promises(self) -> Iterator[str]:
        for path, number in self.exports:
            yield f"use {path} as _;"
            if str(number) not in self.index:
                yield from self.re_export(path, self.origin(number))
                continue
            kind, inner = variant(self.item(number)["inner"])
            match kind:
                case "function":
                    yield from self.caller(self.syntax, path, inner, [], [])
                case "constant":
                    yield f"const _: {self.syntax.type(inner['type'])} = {path};"
                case "type_alias":
                    own, meaning = instance(path, inner), self.syntax.type(inner["type"])
                    yield self.check(inner["generics"], f"(it: {own}) -> {meaning}", "it")
                case "struct" | "enum":
                    yield from self.data(path, self.item(number))
                    for block in inner["impls"]:
                        yield from self.implementation(bounded(self.item(block)["inner"]["impl"], inner))
                case "trait":
                    yield from self.trait(path, inner)
                    for block in inner["implementations"]:
                        yield from self.implementation(self.item(block)["inner"]["impl"])
                case "module":
                    pass
                case _:
                    raise NotImplementedError(f"{path} is a {kind}")

    def re_export(self, path: str, origin: list[str]) -> Iterator[str]:
        """Another crate's item stays the same item, and a whole crate keeps its paths."""
        home = self.crates.get(origin[0])
        if home and len(origin) == 1:
            yield from (f"use {path}{own.removeprefix(home.name)} as _;" for own, _ in home.exports)
        elif home and tuple(origin) in home.public:
            own = home.public[tuple(origin)]
            kind, inner = variant(home.item(dict(home.exports)[own])["inner"])
            if kind in ("struct", "enum"):
                signature = f"(it: {instance(path, inner)}) -> {instance(own, inner)}"
                yield home.check(inner["generics"], signature, "it")

    def check(self, generics: Json, signature: str, body: str, syntax: Syntax | None = None) -> str:
        syntax = syntax or self.syntax
        lifetimes = [syntax.elided] if syntax.elided in signature and syntax.elided != "'_" else []
        head = header(
            "check", lifetimes + syntax.parameters(generics), signature, syntax.predicates(generics)
        )
        return scoped(f"{head} {{ {body} }}")

    def data(self, path: str, item: Json) -> Iterator[str]:
        """A pattern with no `..` and a match with no `_` fail once the type grows."""
        kind, inner = variant(item["inner"])
        syntax = replace(self.syntax, this=instance(path, inner))
        signature = f"(it: &{syntax.this})"
        if kind == "struct":
            yield self.check(inner["generics"], signature, f"match it {{ {self.arm(syntax, path, item)} }}")
            return
        names = [f"{path}::{self.item(own)['name']}" for own in inner["variants"]]
        variants = list(zip(names, map(self.item, inner["variants"]), strict=True))
        for name, own in variants:
            yield self.check(
                inner["generics"], signature, f"match it {{ {self.arm(syntax, name, own)} _ => {{}} }}"
            )
        if "non_exhaustive" not in item["attrs"] and not inner["has_stripped_variants"]:
            arms = " | ".join(f"{name} {{ .. }}" for name in names)
            yield self.check(inner["generics"], signature, f"match it {{ {arms} => {{}} }}")
        if all(own["inner"]["variant"]["kind"] == "plain" for _, own in variants):
            number = -1
            for name, own in variants:
                given = own["inner"]["variant"]["discriminant"]
                number = int(given["value"]) if given else number + 1
                yield f"const _: () = assert!({name} as isize == {number});"

    def arm(self, syntax: Syntax, path: str, item: Json) -> str:
        """Matches a struct or a variant, and states the type of each field."""
        kind, inner = variant(variant(item["inner"])[1]["kind"])
        numbers = (inner if kind == "tuple" else inner["fields"]) if inner is not None else []
        fields = [self.item(number) for number in numbers if number is not None]
        is_open = "non_exhaustive" in item["attrs"] or len(fields) < len(numbers)
        is_open = is_open or (isinstance(inner, dict) and inner["has_stripped_fields"])
        bindings = [f"{field['name']}: _{field['name']}" for field in fields]
        if is_open or isinstance(inner, dict):
            pattern = f" {{ {', '.join(bindings + ['..'] * is_open)} }}"
        else:
            pattern = f"({', '.join('_' + field['name'] for field in fields)})" if kind == "tuple" else ""
        # A reference could be coerced to another type, and a pointer cannot.
        types = [
            f"let _: *const {syntax.type(field['inner']['struct_field'])} = &raw const *_{field['name']};"
            for field in fields
        ]
        return f"{path}{pattern} => {{ {' '.join(types)} }}"

    def implementation(self, block: Json) -> Iterator[str]:
        if block["blanket_impl"] or block["is_negative"]:
            return
        items = [self.item(number) for number in block["items"]]
        try:
            named = replace(self.syntax, elided="'own")
            named = replace(named, this=named.type(block["for"]))
            if block["trait"] and self.origin(block["trait"]["id"])[-1] not in UNSTABLE_TRAITS:
                types = [(own["name"], own["inner"].get("assoc_type")) for own in items]
                given = tuple(f"{name} = {named.type(own['type'])}" for name, own in types if own)
                signature = f"(it: Is<{named.this}>) -> Is<impl ?Sized + {named.path(block['trait'], given)}>"
                yield self.check(block["generics"], signature, "it", named)
        except Hidden:
            return
        syntax = replace(self.syntax, this=named.this)
        parameters = ["'own"] * ("'own" in named.this) + syntax.parameters(block["generics"])
        for item in [] if block["trait"] else items:
            yield from self.member(
                syntax, f"<{named.this}>", item, parameters, syntax.predicates(block["generics"])
            )

    def member(
        self, syntax: Syntax, owner: str, item: Json, parameters: list[str], predicates: list[str]
    ) -> Iterator[str]:
        """An item of a trait or of an `impl`, as its users meet it."""
        path, (kind, inner) = f"{owner}::{item['name']}", variant(item["inner"])
        if kind == "function":
            yield from self.caller(syntax, path, inner, parameters, predicates)
        elif kind == "assoc_const":
            signature = "()" + replace(syntax, elided="'static").output(inner["type"])
            yield scoped(f"{header('check', parameters, signature, predicates)} {{ {path} }}")
        else:
            signature = f"(it: Is<{path}>) -> Is<impl ?Sized + {syntax.bounds(inner['bounds'])}>"
            yield scoped(f"{header('check', parameters, signature, predicates)} {{ it }}")

    def caller(
        self, syntax: Syntax, path: str, function: Json, parameters: list[str], predicates: list[str]
    ) -> Iterator[str]:
        """A function with the same signature, which passes its arguments on."""
        inputs, generics = function["sig"]["inputs"], function["generics"]
        # What a method returns borrows from `self`, which here is an argument like any other.
        borrows = bool(inputs) and inputs[0][0] == "self" and "borrowed_ref" in inputs[0][1]
        lifetime = inputs[0][1]["borrowed_ref"]["lifetime"] or "'this" if borrows else "'_"
        lending = replace(syntax, elided=lifetime)
        types = [(syntax if place else lending).type(own) for place, (_, own) in enumerate(inputs)]
        names = [f"_{place}" for place in range(len(inputs))]
        signature = (
            f"({', '.join(map('{}: {}'.format, names, types))}){lending.output(function['sig']['output'])}"
        )
        given = [own["name"] for own in named_parameters(generics) if "lifetime" not in own["kind"]]
        parameters = ["'this"] * (lifetime == "'this") + parameters + syntax.parameters(generics)
        head = header("check", parameters, signature, predicates + syntax.predicates(generics))
        call = f"{path}{'::' * bool(given)}{angled(given)}({', '.join(names)})"
        yield scoped(f"{'const ' * function['header']['is_const']}{head} {{ {call} }}")

    def trait(self, path: str, trait: Json) -> Iterator[str]:
        name, items = instance(path, trait), [self.item(number) for number in trait["items"]]
        own = self.syntax.parameters(trait["generics"])
        syntax, parameters = replace(self.syntax, this="This"), [*own, f"This: ?Sized + {name}"]
        for item in items:
            yield from self.member(syntax, f"<This as {name}>", item, parameters, [])
        if trait["is_dyn_compatible"]:
            yield self.check(trait["generics"], f"(_: &dyn {name})", "")
        is_sealed = False
        for bound in trait["bounds"]:
            try:
                signature = f"(it: Is<This>) -> Is<impl ?Sized + {syntax.bounds([bound])}>"
                yield scoped(f"{header('check', parameters, signature, [])} {{ it }}")
            except Hidden:
                is_sealed = True
        # An implementation of the least, which a new required item breaks, and one of everything.
        required = [item for item in items if not item["inner"].get("function", {}).get("has_body")]
        for chosen in [] if is_sealed else [required, items]:
            bounds = self.syntax.bounds(trait["bounds"])
            head = f"impl{angled([*own, 'T'])} {name} for Own<T> where Self: {bounds}"
            yield scoped(f"struct Own<T>(T); {head} {{ {' '.join(map(self.definition, chosen))} }}")

    def definition(self, item: Json) -> str:
        function, syntax = item["inner"]["function"], self.syntax
        inputs = [
            f"{'self' if name == 'self' else '_'}: {syntax.type(own)}"
            for name, own in function["sig"]["inputs"]
        ]
        signature = f"({', '.join(inputs)}){syntax.output(function['sig']['output'])}"
        generics = function["generics"]
        return f"{header(item['name'], syntax.parameters(generics), signature, syntax.predicates(generics))} {{ loop {{}} }}"


def instance(path: str, item: Json) -> str:
    """A generic item with its own parameters as arguments."""
    return path + angled([own["name"] for own in item["generics"]["params"]])


def bounded(block: Json, data: Json) -> Json:
    """The implementation of an auto trait does not repeat the bounds of its type."""
    if not block["is_synthetic"]:
        return block
    predicates = data["generics"]["where_predicates"] + block["generics"]["where_predicates"]
    return block | {"generics": data["generics"] | {"where_predicates": predicates}}


def header(name: str, parameters: list[str], signature: str, predicates: list[str]) -> str:
    lifetimes_first = sorted(parameters, key=lambda parameter: not parameter.startswith("'"))
    return (
        f"fn {name}{angled(lifetimes_first)}{signature}{' where ' * bool(predicates)}{', '.join(predicates)}"
    )


def scoped(items: str) -> str:
    return f"const _: () = {{ {items} }};"


def document(commit: str) -> list[Path]:
    """Has rustdoc describe each library crate of a commit."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        packages = sorted({own.name for own in Path(folder, "crates").iterdir()} - {"eev-python"})
        names = [package.replace("-", "_") for package in packages]
        environment = os.environ | {
            "CARGO_TARGET_DIR": str(ROOT / "target"),
            "RUSTC_BOOTSTRAP": ",".join(names),
            "RUSTDOCFLAGS": "-Z unstable-options --output-format json",
        }
        command = ["cargo", "doc", "--locked", "--no-deps", "--lib", *(f"-p{own}" for own in packages)]
        subprocess.run(command, cwd=folder, env=environment, check=True)
    return [ROOT / "target" / "doc" / f"{name}.json" for name in names]


def write(commit: str, files: list[Path]) -> None:
    crates: dict[str, Crate] = {}
    for file in files:
        crates[file.stem] = Crate(file, crates)
    lines = dict.fromkeys(line for crate in crates.values() for line in crate.promises())
    text = HEADER.format(commit=commit) + "".join(f"{line}\n" for line in lines)
    (ROOT / ".ci" / "promises" / f"{commit}.rs").write_text(text, encoding="utf-8")


if __name__ == "__main__":
    write(sys.argv[1], document(sys.argv[1]))
