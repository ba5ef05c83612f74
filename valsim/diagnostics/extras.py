"""Importing a package that only an extra installs."""

from importlib import import_module
from typing import Any

from valsim.diagnostics.codes import Code
from valsim.diagnostics.diagnostic import Fault


def optional(module: str, extra: str, purpose: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise missing(module, extra, purpose).refusal() from None


def missing(module: str, extra: str, purpose: str) -> Fault:
    hint = f'install valsim with its extra: pip install "valsim[{extra}]"'
    return Fault(Code.NOT_INSTALLED, f"{purpose} needs the module `{module}`", hint=hint)
