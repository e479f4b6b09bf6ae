"""Keeps the modules of earlier releases importable under their old names, which programs and pickles may hold."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

_PLACES = {
    **{f"pfca.{name}": f"pfca.joint.{name}" for name in ("contribution", "contributor", "ids", "invitation")},
    **{f"pfca.{name}": f"pfca.http.{name}" for name in ("certificates", "proxies", "transport")},
    "pfca.job_keywords": "pfca.keyword_types",
}


class MovedModules:
    """An importer for `sys.meta_path`. An old name gives the very module that has the new one."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in _PLACES else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(_PLACES[module.__name__])
