"""Finds the settings that a service reads, from its source and without running it.

All code in the service's own package counts, and each function of an imported module whose name such code uses.
"""

import ast
import re
from functools import cache
from pathlib import Path

ROOT = Path(__file__).parents[3]
MODULES = {
    ".".join(path.relative_to(ROOT / part).with_suffix("").parts).removesuffix(".__init__"): path
    for part in ("common", "services")
    for path in (ROOT / part).rglob("*.py")
}


@cache
def _tree(module):
    return ast.parse(MODULES[module].read_bytes())


def _with_imports(modules):
    found, waiting = set(), list(modules)
    while waiting:
        if (module := waiting.pop()) in MODULES and module not in found:
            found.add(module)
            for node in ast.walk(_tree(module)):
                if isinstance(node, ast.ImportFrom):
                    waiting += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
    return found


def _definitions(scope):
    """Each statement with the name that leads to it. A class's name leads to its special methods."""
    for node in scope.body:
        if isinstance(node, ast.ClassDef):
            for name, member in _definitions(node):
                yield node.name if not name or name.startswith("__") else f".{name}", member
        else:
            yield node.name if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef) else "", node


def _is_of_settings(module, attribute):
    owner = getattr(attribute.value, "id", None) or getattr(attribute.value, "attr", "")
    return re.search("settings|limits", f"{module} {owner}")


def _reached(service):
    own = [module for module in MODULES if f"{module}.".startswith(f"pfca_services.{service}.")]
    by_name = {}
    for module in _with_imports(own).difference(own):
        for name, node in _definitions(_tree(module)):
            by_name.setdefault(f"settings{name}" if module.endswith(".settings") else name, []).append((module, node))
    waiting = [(module, _tree(module)) for module in own] + by_name.pop("")
    while waiting:
        module, code = waiting.pop()
        for node in ast.walk(code):
            yield module, node
            if isinstance(node, ast.Name):
                waiting += by_name.pop(node.id, [])
            elif isinstance(node, ast.Attribute):
                waiting += by_name.pop(node.attr, []) + by_name.pop(f".{node.attr}", [])
                if _is_of_settings(module, node):  # a plan has `machines` too
                    waiting += by_name.pop(f"settings.{node.attr}", [])


@cache
def names_used_by(service):
    """As in `settings.pool`, `limits.check("max_cells", ...)`, or `self.planned_workers` within the settings."""
    names = set()
    for module, node in _reached(service):
        is_call = isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute)
        if is_call and node.func.attr in ("check", "require") and node.args:
            names.add(getattr(node.args[0], "value", None))
        elif isinstance(node, ast.Attribute) and _is_of_settings(module, node):
            names.add(node.attr)
    return {name for name in names if isinstance(name, str)}
