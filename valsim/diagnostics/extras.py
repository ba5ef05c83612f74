"""Importing a package that only an extra installs."""

from importlib import import_module
from typing import Any

from valsim.diagnostics.codes import Code
from valsim.diagnostics.diagnostic import Fault


def optional(module: str, extra: str, purpose: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        hint = f'install valsim with its extra: pip install "valsim[{extra}]"'
        detail = f"{purpose} needs the module `{module}`"
        raise Fault(Code.NOT_INSTALLED, detail, hint=hint).refusal() from None
