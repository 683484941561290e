"""Checks that docs/reference.md lists exactly the public names, and that the manual's links lead somewhere.

The arguments are the compiler's flags. Names are written with dots in both languages, as in "report.order".
"""

import ast
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from clang.cindex import AccessSpecifier, CursorKind, Diagnostic, Index, TranslationUnit

PACKAGE = Path("python/swallowtail")
REFERENCE = Path("docs/reference.md")
SCOPES = {CursorKind.NAMESPACE, CursorKind.CLASS_DECL, CursorKind.STRUCT_DECL, CursorKind.CLASS_TEMPLATE}
SCOPES |= {CursorKind.ENUM_DECL}
NAMED = SCOPES | {CursorKind.FUNCTION_DECL, CursorKind.FUNCTION_TEMPLATE, CursorKind.CXX_METHOD, CursorKind.VAR_DECL}
NAMED |= {CursorKind.FIELD_DECL, CursorKind.ENUM_CONSTANT_DECL, CursorKind.TYPE_ALIAS_DECL}
NAMED |= {CursorKind.TYPE_ALIAS_TEMPLATE_DECL, CursorKind.UNEXPOSED_DECL}  # The last is a variable template.
CONCEPT = 604  # Clang 16's Python module has no name for this kind of cursor.
# These members are visible only because their types are plain aggregates.
UNLISTED = {"formula.root", "admissible.custom.admissible"}


def declared_in(scope: Any, prefix: str = "") -> Iterator[str]:
    for child in scope.get_children():
        name = child.spelling
        is_hidden = child.access_specifier in (AccessSpecifier.PRIVATE, AccessSpecifier.PROTECTED)
        if is_hidden or not name.isidentifier() or name in ("detail", scope.spelling):
            continue
        is_concept = child._kind_id == CONCEPT
        if is_concept or (child.kind in NAMED and child.semantic_parent.get_usr() == scope.get_usr()):
            yield prefix + name
            if not is_concept and child.kind in SCOPES:
                yield from declared_in(child, f"{prefix}{name}.")


def cpp_names(flags: list[str]) -> set[str]:
    source = "".join(f"#include <swallowtail/{header.name}>\n" for header in Path("include/swallowtail").glob("*.hpp"))
    unit = Index.create().parse(
        "all.cpp", [*flags, "-w"], [("all.cpp", source)], TranslationUnit.PARSE_SKIP_FUNCTION_BODIES
    )
    if errors := [str(each) for each in unit.diagnostics if each.severity >= Diagnostic.Error]:
        sys.exit("\n".join(errors))
    spaces = [child for child in unit.cursor.get_children() if child.spelling == "swallowtail"]
    return {name for space in spaces for name in declared_in(space)} - UNLISTED


def members_of(definition: ast.ClassDef) -> Iterator[str]:
    for node in definition.body:
        if isinstance(node, ast.FunctionDef):
            yield node.name
        elif isinstance(node, ast.AnnAssign) and isinstance(node.target, ast.Name):
            yield node.target.id


def python_names() -> set[str]:
    """What the public modules export, the members of those classes, and the keywords of the options."""
    modules = {file.stem: ast.parse(file.read_text()).body for file in PACKAGE.glob("*.py")}
    names = set()
    for module, body in modules.items():
        prefix = "" if module == "__init__" else module + "."
        if module == "__init__" or not module.startswith("_"):
            (exports,) = (n for n in body if isinstance(n, ast.Assign) and ast.unparse(n.targets[0]) == "__all__")
            names |= {prefix + name for name in ast.literal_eval(exports.value)} | {module}
    for module, body in modules.items():
        for node in (node for node in body if isinstance(node, ast.ClassDef)):
            name = node.name if module.startswith("_") else f"{module}.{node.name}"
            if name in names:
                names |= {f"{name}.{member}" for member in members_of(node)}
            elif name.endswith("Options") and node.bases:
                names |= set(members_of(node))
        for node in (node for node in body if isinstance(node, ast.FunctionDef) and node.name in names):
            names |= {keyword.arg for keyword in node.args.kwonlyargs if module == "_solve"}
    return {name.replace("admissible.box", "box") for name in names if not re.search(r"\b_", name)} - UNLISTED


def listed_names(language: str) -> set[str]:
    """Those in the first column of the reference, with the types and namespaces that they belong to."""
    names = set()
    for cell, only in re.findall(r"^\| (`.*?) \| ?(|C\+\+|Python) \|", REFERENCE.read_text(), re.MULTILINE):
        owner = ""
        for name in re.findall(r"`([\w.]+)[^`]*`", cell.replace("::", ".")) if only in ("", language) else ():
            if not name.startswith("."):
                owner = name.rsplit(".", 1)[0]
            parts = (owner + name if name.startswith(".") else name).split(".")
            names |= {".".join(parts[:count]) for count in range(1, len(parts) + 1)}
    return names


def faults_of_reference(public: dict[str, set[str]]) -> Iterator[str]:
    in_either = set().union(*public.values())
    for language, names in public.items():
        listed = listed_names(language)
        for name in sorted(names - listed):
            yield f"{REFERENCE} lacks the {language} name {name}"
        # Python inherits some members, and makes others when it is imported.
        for name in sorted(listed - names):
            if "." not in name or name not in in_either:
                yield f"{REFERENCE} lists {name}, which is no public name in {language}"


def prose_of(page: Path) -> str:
    return re.sub(r"^```.*?^```", "", page.read_text(), flags=re.MULTILINE | re.DOTALL)


def dead_links(page: Path) -> Iterator[str]:
    for path, anchor in re.findall(r"\]\((?!\w+://)([^)#]*)#?([^)]*)\)", re.sub(r"`[^`\n]*`", "", prose_of(page))):
        target = page.parent / path if path else page
        headings = re.findall(r"^#+ (.*)", prose_of(target), re.MULTILINE) if anchor and target.exists() else []
        anchors = {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}
        if not target.exists() or (anchor and anchor not in anchors):
            yield f"{page} has a dead link to {path}#{anchor}"


if __name__ == "__main__":
    faults = list(faults_of_reference({"C++": cpp_names(sys.argv[1:]), "Python": python_names()}))
    faults += [fault for page in (Path("README.md"), *Path("docs").glob("*.md")) for fault in dead_links(page)]
    sys.exit("\n".join(faults) or None)
