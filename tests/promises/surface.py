"""Lists all that a program or an operator can rely on, one fact to a line."""

import dataclasses
import inspect
import pkgutil
import re
from pathlib import Path

import click
import httpx

import pfca
from pfca.cli.commands import pfca as root_command
from pfca_common.options.limits import Limits
from pfca_common.options.settings import NO_VARIABLES, Settings

ROOT = Path(__file__).resolve().parents[2]
PROTOCOLS = ("__init__", "__len__", "__getitem__", "__eq__", "__hash__", "_repr_svg_")


def surface(url):
    description = httpx.get(f"{url}/v1/openapi.json", trust_env=False).json()
    return {*_python(), *_command("pfca", root_command), *_settings(), *_routes(description)}


def import_paths():
    """Where each exported name is defined, which is what a pickle or an editor's import names; and pfca's modules."""
    modules = (each.name for each in pkgutil.iter_modules(pfca.__path__, "pfca.") if each.name != "pfca.__main__")
    return {*modules, *(f"{getattr(pfca, name).__module__}:{name}" for name in pfca.__all__)}


def _python():
    for name in pfca.__all__:
        exported = getattr(pfca, name)
        yield f"python pfca.{name}"
        if not inspect.isclass(exported):
            yield from _parameters(f"pfca.{name}", exported)
            continue
        yield from (f"python pfca.{name} is a {base.__name__}" for base in exported.__mro__[1:-1])
        if dataclasses.is_dataclass(exported):
            yield from (f"python pfca.{name}.{field.name}" for field in dataclasses.fields(exported))
        for member, value in vars(exported).items():
            if not member.startswith("_") or (member in PROTOCOLS and value):
                yield f"python pfca.{name}.{member}"
                # Users get a job or a concept from pfca, and never make one.
                if inspect.isroutine(value) and (name, member) not in (("Job", "__init__"), ("Concept", "__init__")):
                    yield from _parameters(f"pfca.{name}.{member}", getattr(exported, member))
    yield from (f"python pfca.Context.{member}" for member in vars(pfca.Context([], [], [])) if member[0] != "_")


def _parameters(name, function):
    parameters = [each for each in inspect.signature(function).parameters.values() if each.kind < each.VAR_KEYWORD]
    yield f"python {name} needs ({', '.join(each.name for each in parameters if each.default is each.empty)})"
    for place, each in enumerate(parameters):
        yield f"python {name} takes {each.name}" + ("" if each.kind is each.KEYWORD_ONLY else f" at {place}")


def _command(path, command):
    yield f"command {path} needs ({', '.join(each.opts[-1] for each in command.params if each.required)})"
    for parameter in command.params:
        for flag in (*parameter.opts, *parameter.secondary_opts):
            yield f"command {path} {flag}"
            yield from (f"command {path} {flag} {choice}" for choice in getattr(parameter.type, "choices", ()))
        if parameter.envvar:
            yield f"command {path} reads {parameter.envvar}"
    if isinstance(command, click.Group):
        context = click.Context(command)
        for name in command.list_commands(context):
            yield from _command(f"{path} {name}", command.get_command(context, name))


def _settings():
    for field in (*dataclasses.fields(Settings), *dataclasses.fields(Limits)):
        if field.name not in NO_VARIABLES:
            yield f"setting PFCA_{field.name.upper()}"
    for file in (ROOT / "docker-compose.yml", *(ROOT / "deploy").glob("*.yml")):
        yield from (f"setting {name} in {file.name}" for name in re.findall(r"PFCA_\w+", file.read_text()))
    for file in (ROOT / "Makefile", ROOT / "deploy" / "Makefile"):
        yield from (f"make {target}" for target in re.findall(r"^([a-z][\w-]*):", file.read_text(), re.MULTILINE))


def _routes(description):
    for path, methods in description["paths"].items():
        for method, operation in methods.items():
            route, parameters = f"route {method.upper()} {path}", operation.get("parameters", [])
            yield f"{route} needs ({', '.join(each['name'] for each in parameters if each.get('required'))})"
            for parameter in parameters:
                yield f"{route} takes {parameter['name']}"
                yield from (f"{route} takes {parameter['name']}={each}" for each in parameter["schema"].get("enum", ()))
    for name, schema in description["components"]["schemas"].items():
        yield from (f"answer {name}.{field}" for field in schema.get("properties", ()))
