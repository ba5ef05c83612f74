"""Reading one statement: its first word decides how the grammar takes the rest."""

import re
from dataclasses import replace
from functools import lru_cache

from lark import TextSlice, Token, UnexpectedInput

from valsim.diagnostics import Code, Columns, Fault, similar
from valsim.language import tree
from valsim.language.explain import explain, foreign_comment
from valsim.language.grammar import parser
from valsim.language.spelling import QUOTED, plain, undotted
from valsim.language.vocabulary import Form, Vocabulary, Word

LONGEST_LINE = 4096
DEEPEST_EXPRESSION = 100

_WORD = re.compile(r"GO TO\b|[#$]?[^\W\d_][\w.]*(?:'S\b)?", re.IGNORECASE)
_ASSIGNS = re.compile(r"\s*(\[.*?\]\s*)?(=|[-+*/:]=|\+\+$)")
_TEXT_OR_FORMAT = re.compile(r'["“„”]|^\s*/[a-z]', re.IGNORECASE)
_CONDITIONS = ("IF", "WHILE", "UNTIL", "WAIT")


@lru_cache(maxsize=4096)
def parse_statement(line: str, columns: Columns, vocabulary: Vocabulary) -> tree.Statement:
    """Parse what stands between a line's label and its comment, or raise a `Fault`."""
    start, end = columns
    if end > LONGEST_LINE:
        detail = f"this step has {end:,} characters; the limit is {LONGEST_LINE:,}"
        raise Fault(Code.TOO_COMPLEX, detail, columns=(start, start + 1))
    text = plain(line[:end])
    head = _WORD.match(text, start)
    if head is None:
        detail = "a step starts with an instruction or a variable"
        raise foreign_comment(text, start) or Fault(Code.SYNTAX, detail, columns=(start, start + 1))
    if _ASSIGNS.match(text, head.end()):
        return _parsed(text, start, None)
    try:
        word = vocabulary.resolve(head[0])
    except Fault as fault:
        raise _about_first_word(fault, head, vocabulary) from None

    rest = line[head.end() : end].strip()
    as_text = tree.Instruction(columns, word.keyword, text=rest)
    if word.form is Form.MESSAGE:
        quoted = re.fullmatch(QUOTED, rest)
        return replace(as_text, text=rest[1:-1]) if quoted else as_text
    if word.keyword in _CONDITIONS:
        text = text[: head.end()] + undotted(text[head.end() :])
    try:
        statement = _parsed(text, head.end(), _keyword_token(word, columns))
    except Fault as fault:
        if word.form is Form.TYPE and fault.code is not Code.TOO_COMPLEX:
            if not _TEXT_OR_FORMAT.search(rest):
                return as_text
        raise fault.hinting(rejoined(head, vocabulary)) from None
    assert isinstance(statement, tree.Instruction)
    return replace(statement, text=rest) if word.form is Form.TYPE else statement


def salvage(line: str, columns: Columns, vocabulary: Vocabulary) -> tree.Broken:
    """Guess which keyword an unreadable line has, so that its block still pairs up."""
    text = line[columns[0] : min(columns[1], LONGEST_LINE)]
    words = tuple(word.lower() for word in _WORD.findall(text))
    keyword = None
    if (head := _WORD.match(text)) and not _ASSIGNS.match(text, head.end()):
        guesses = [head[0], *similar(head[0], vocabulary.words, most=1)]
        keyword = next((word.keyword for word in map(vocabulary.exact, guesses) if word), None)
    if (
        keyword in (None, "IF")
        and words
        and words[-1] == "then"
        and words[0] not in ("elseif", "elif")
    ):
        keyword = "IF" if text.upper().endswith("THEN") else None
    elif keyword == "IF" and ("goto" in words or "then" in words):
        keyword = None
    return tree.Broken(columns, keyword, words)


def rejoined(head: re.Match[str], vocabulary: Vocabulary) -> str:
    """Return a hint if the first two words are one keyword that a blank has split."""
    second = _WORD.match(head.string[head.end() :].lstrip())
    word = second and vocabulary.exact(head[0] + second[0])
    return f"did you mean {word.keyword}, as one word?" if word else ""


def _keyword_token(word: Word, columns: Columns) -> Token:
    return Token(word.form.name, word.keyword, start_pos=columns[0], end_pos=columns[1])


def _about_first_word(fault: Fault, head: re.Match[str], vocabulary: Vocabulary) -> Fault:
    spelling, rest = head[0], head.string[head.end() :]
    if spelling.startswith("#"):
        hint = "write `;` in place of `#`"
        return Fault(Code.SYNTAX, "comments begin with `;`", hint=hint, columns=head.span())
    glued = re.fullmatch(r"([A-Za-z]+)([0-9][0-9.]*)", spelling)
    if glued and vocabulary.exact(glued[1]):
        fault.hinting(f"put a blank after {glued[1].upper()}")
    elif rest.strip() == ":":
        fault.hinting("labels are numbers, with no colon: 10 MOVE pick")
    elif spelling.upper() in ("ELSEIF", "ELIF", "ELSIF"):
        fault.hinting("write ELSE, then an IF block of its own; or use CASE")
    elif spelling.upper() in ("PRINT", "WRITELN", "ECHO"):
        fault.hinting("did you mean TYPE?")
    return fault.hinting(rejoined(head, vocabulary)).marking(head.span())


def _parsed(text: str, start: int, keyword: Token | None) -> tree.Assignment | tree.Instruction:
    reading = parser().parse_interactive(TextSlice(text, start, len(text)))
    try:
        if keyword:
            reading.feed_token(keyword)
        statement = reading.resume_parse()
    except UnexpectedInput as error:
        raise explain(error, text, keyword and str(keyword)) from None
    assert isinstance(statement, tree.Assignment | tree.Instruction)
    if len(text) > DEEPEST_EXPRESSION:
        _require_shallow(statement)
    return statement


def _require_shallow(statement: tree.Statement) -> None:
    level = tree.children(statement)
    for _ in range(DEEPEST_EXPRESSION):
        level = tuple(child for node in level for child in tree.children(node))
    if level:
        detail = f"operators and brackets are nested more than {DEEPEST_EXPRESSION} deep"
        raise Fault(Code.TOO_COMPLEX, detail, columns=statement.columns)
