"""Putting a parser's refusal into words that a student can act on."""

import re

from lark import UnexpectedInput, UnexpectedToken

from valsim.diagnostics import Code, Columns, Fault, listed
from valsim.language.grammar import token_columns

_FOREIGN_COMMENT = re.compile(r"#(?![^\W\d_])|//|/\*|--\s|'(?!.*')|!(?!=)\s*\w")
_AWAITED_WORDS = {
    "_THEN": "THEN",
    "_GOTO": "GOTO",
    "_DO": "DO",
    "_TO": "TO",
    "_OF": "OF",
    "CLOSE": "`)`",
    "SQUARE": "`]`",
}
_HINT_BY_TEXT = (
    (r"\*\*|\^", "VAL-II has no power operator: use SQR(x), SQRT(x) or x * x"),
    (r"!=|~=|><", "`not equal` is written <>"),
    (r"&", "write AND, or BAND for bits"),
    (r"\|", "write OR, or BOR for bits"),
    (r"['‘’]", 'text goes between double quotes: "like this"'),
    (r"[-+*/]=|\+\+|--", "write the variable twice: n = n + 1"),
    (r":=", "assignment is a plain `=`"),
    (r"[{}]", "blocks need no braces: they end with END"),
    (r"°", "angles are in degrees without a sign for it"),
    (r"(?i:mm|deg|sec|s)\b", "leave the unit out: lengths are in mm, angles in degrees, time in s"),
)
_PATTERN_BY_KEYWORD = {
    "IF": "IF condition THEN on a line of its own, or IF condition GOTO label",
    "WHILE": "WHILE condition DO",
    "FOR": "FOR i = 1 TO 10, with STEP 2 after it if needed",
    "CASE": "CASE expression OF",
    "VALUE": "VALUE 1, 2: on a line of its own",
}


def foreign_comment(text: str, column: int) -> Fault | None:
    """Return the error for another language's comment at or just before this column."""
    starts = (column, column - 1)
    if found := next(
        filter(None, (_FOREIGN_COMMENT.match(text, max(0, at)) for at in starts)), None
    ):
        return Fault(
            Code.SYNTAX,
            "comments begin with `;`",
            hint=f"write `;` in place of `{found[0].split()[0][:2]}`",
            columns=(found.start(), len(text)),
        )
    return None


def explain(error: UnexpectedInput, text: str, keyword: str | None) -> Fault:
    token = error.token if isinstance(error, UnexpectedToken) else None
    expected = error.interactive_parser.accepts() if error.interactive_parser else set()
    pattern = _PATTERN_BY_KEYWORD.get(keyword or "")
    usage = f"write {pattern}" if pattern else ""
    if token is not None and token.type == "$END":
        end = (len(text), len(text) + 1)
        if awaited := [word for name, word in _AWAITED_WORDS.items() if name in expected]:
            hint = "close every bracket" if "`" in awaited[0] else usage
            return Fault(Code.SYNTAX, f"{listed(awaited, 'or')} is missing", hint=hint, columns=end)
        return Fault(Code.MISSING_ARGUMENT, "the line ends too early", hint=usage, columns=end)

    column = error.pos_in_stream or 0
    columns = token_columns(token) if token is not None else (column, column + 1)
    if text[column] == "#" and not text[column - 1].strip() and "NAME" not in expected:
        return Fault(
            Code.SYNTAX,
            "comments begin with `;`",
            hint="write `;` in place of `#`",
            columns=(column, len(text)),
        )
    return foreign_comment(text, column) or _unexpected(text, columns, keyword, expected, usage)


def _unexpected(
    text: str, columns: Columns, keyword: str | None, expected: set[str], usage: str
) -> Fault:
    start, end = columns
    found = text[start:end]
    if found in '"“„”':
        hint = "add the closing quote"
        return Fault(Code.SYNTAX, "this text never ends", hint=hint, columns=(start, len(text)))
    hints = (
        hint
        for pattern, hint in _HINT_BY_TEXT
        if any(
            re.match(pattern, text[at:])
            for at in (start, start - 1)
            if at == start or not text[at].isalnum()
        )
    )
    hint = next(hints, "")
    if not hint and found == "=" and "LOGIC" in expected:
        hint = "comparison is written ==; a single = assigns"
    elif not hint and found == "," and re.search(r"[0-9],[0-9]", text[start - 1 : end + 1]):
        hint = "decimals take a point: 1.5"
    elif (
        not hint and "_COMMA" in expected and keyword and (found[0].isalnum() or found[0] in '#$"')
    ):
        hint = "put a comma between arguments"
    shown = f"`{found}`" if found.isprintable() else f"character U+{ord(found[0]):04X}"
    return Fault(Code.SYNTAX, f"{shown} is not expected here", hint=hint or usage, columns=columns)
