"""Arguments that take one of a few words."""

from collections.abc import Collection

from valsim.diagnostics import Code, Fault, listed


def choice(choices: Collection[str], given: str, name: str) -> str:
    if given not in choices:
        hint = f"choose {listed(choices, 'or')}"
        raise Fault(Code.BAD_OPTION, f"`{name}` cannot be `{given}`", hint=hint).refusal()
    return given
