"""Digests of code. Snakemake does not see what a job imports, so rules carry these as parameters."""

import ast
import hashlib
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

from jlsgev.core.resources import workflow_root
from jlsgev.core.settings import Engine, ModelName
from jlsgev.inference.nuts.toolchain.sources import Sources

SOURCE_ROOT = Path(__file__).resolve().parents[2]
# No result depends on these. Settings count by their values, and the toolchain by the Stan sources.
_PLUMBING = (
    "jlsgev.core.arrays",
    "jlsgev.core.errors",
    "jlsgev.core.files",
    "jlsgev.core.limits",
    "jlsgev.core.resources",
    "jlsgev.core.settings",
    "jlsgev.inference.nuts.toolchain",
)


def code_digest(start: Path, skip: tuple[str, ...] = ()) -> str:
    """Of a Python file and all it imports from jlsgev, whatever their comments, docstrings and layout."""
    digests = sorted(_read(path)[0] for path in imported_files(start, skip))
    return hashlib.sha256("".join(digests).encode()).hexdigest()[:16]


def imported_files(start: Path, skip: tuple[str, ...] = ()) -> set[Path]:
    """`skip` names modules and packages that are not to be followed."""
    prefixes = tuple(f"{name}." for name in (*_PLUMBING, *skip))
    found, pending = set(), [start]
    while pending:
        if (path := pending.pop()) not in found:
            found.add(path)
            pending += [module_file(name) for name in _read(path)[1] if not f"{name}.".startswith(prefixes)]
    return found


@cache
def stan_digest(program: str) -> str:
    header = ["likelihood.hpp"] if program == "jlsgev" else []
    return Sources.read(workflow_root() / "stan", f"{program}.stan", "main.cpp", *header).key()


def stan_programs(engine: Engine, model: ModelName) -> list[str]:
    """Those that a fit runs."""
    if model == "full_gp":
        return ["full_gp"]
    return ["jlsgev"] if engine == "nuts" else []


@cache
def fitting_digest(engine: Engine, model: ModelName) -> str:
    programs = stan_programs(engine, model)
    drivers = {"jlsgev": "jlsgev.inference.nuts.sample", "full_gp": "jlsgev.inference.nuts.full_gp"}
    unused = tuple(module for program, module in drivers.items() if program not in programs)
    return "-".join([code_digest(module_file("jlsgev.inference.fit"), unused), *map(stan_digest, programs)])


@cache
def scoring_digest() -> str:
    return code_digest(module_file("jlsgev.workflow.metrics"))


def module_file(module: str) -> Path:
    path = SOURCE_ROOT.joinpath(*module.split("."))
    return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")


@cache
def _read(path: Path) -> tuple[str, set[str]]:
    """The digest of one file, and the modules of jlsgev that it imports anywhere."""
    tree = ast.parse(path.read_bytes(), path)
    modules = set()
    for node in list(_statements([tree])):
        if isinstance(node, ast.Import):
            modules |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom) and (node.module or "").split(".")[0] == "jlsgev":
            for alias in node.names:
                submodule = f"{node.module}.{alias.name}"
                is_module = (
                    module_file(submodule).exists() and module_file(str(node.module)).name == "__init__.py"
                )
                modules.add(submodule if is_module else str(node.module))
        elif isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef) and ast.get_docstring(node):
            del node.body[0]
    ours = {name for name in modules if name.split(".")[0] == "jlsgev"}
    return hashlib.sha256(ast.dump(tree).encode()).hexdigest(), ours


def _statements(nodes: Iterable[ast.AST]) -> Iterator[ast.AST]:
    """Like `ast.walk`, without the cost of visiting expressions."""
    for node in nodes:
        yield node
        yield from _statements(part for part in ast.iter_child_nodes(node) if not isinstance(part, ast.expr))
