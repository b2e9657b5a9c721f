"""The grammar of formulas. A user's text is only ever read here, never executed."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

from .errors import FormulaError
from .errors import gettext_noop as _

MAX_LENGTH = 2000
MAX_DEPTH = 40
FUNCTIONS = ("sqrt", "exp", "ln", "log10", "sin", "cos", "tan", "asin", "acos", "atan", "abs")
RESERVED = frozenset({*FUNCTIONS, "pi", "log"})

_NAME = r"[^\W\d]\w*"
_TOKEN = re.compile(
    rf"(?P<number>([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?)|(?P<name>{_NAME})"
    r"|(?P<sign>\*\*|[-+*/^()])|(?P<other>\S)"
)


@dataclass(frozen=True)
class Step:
    """One operation. Its operands are the indexes of earlier steps."""

    op: str  # "number", "pi", "name", "neg", one of + - * / ^, or a function
    operands: tuple[int, ...]
    text: str
    position: int


@dataclass(frozen=True)
class _Token:
    kind: str
    text: str
    position: int


@lru_cache(maxsize=1024)
def is_name(text: str) -> bool:
    """Whether the text can name an input."""
    return bool(re.fullmatch(_NAME, text)) and text not in RESERVED


def parse_steps(text: str) -> tuple[Step, ...]:
    """Turn a formula into steps in the order of calculation; the last gives the result."""
    if len(text) > MAX_LENGTH:
        raise FormulaError(
            _("The formula is too long: the limit is %(limit)s characters."),
            MAX_LENGTH + 1,
            limit=MAX_LENGTH,
        )
    return _Parser(text).parse()


def _tokens(text: str) -> Iterator[_Token]:
    for match in _TOKEN.finditer(text):
        token = _Token(str(match.lastgroup), match.group(), match.start() + 1)
        if token.text == ",":
            raise FormulaError(_("Write numbers with a decimal point."), token.position)
        if token.kind == "other":
            raise FormulaError(
                _("“%(text)s” is not allowed in a formula."), token.position, text=token.text
            )
        yield token
    yield _Token("end", "", len(text.rstrip()) + 1)


class _Parser:
    def __init__(self, text: str) -> None:
        self.tokens = _tokens(text)
        self.token = next(self.tokens)
        self.steps: list[Step] = []
        self.depth = 0

    def parse(self) -> tuple[Step, ...]:
        self.sum()
        if self.token.text == ")":
            raise FormulaError(_("This bracket was never opened."), self.token.position)
        if self.token.kind != "end":
            raise self.missing_operator()
        return tuple(self.steps)

    def take(self) -> _Token:
        taken, self.token = self.token, next(self.tokens, self.token)
        return taken

    def add(self, op: str, token: _Token, *operands: int) -> int:
        self.steps.append(Step(op, operands, token.text, token.position))
        return len(self.steps) - 1

    def missing_operator(self) -> FormulaError:
        return FormulaError(
            _("An operator such as * is missing before “%(text)s”."),
            self.token.position,
            text=self.token.text,
        )

    def sum(self) -> int:
        left = self.product()
        while self.token.text in ("+", "-"):
            sign = self.take()
            left = self.add(sign.text, sign, left, self.product())
        return left

    def product(self) -> int:
        left = self.signed()
        while self.token.text in ("*", "/"):
            sign = self.take()
            left = self.add(sign.text, sign, left, self.signed())
        return left

    def signed(self) -> int:
        # Every kind of nesting passes through here, so one count bounds the recursion.
        if self.depth > MAX_DEPTH:
            raise FormulaError(
                _("The formula is nested too deeply: the depth limit is %(limit)s."),
                self.token.position,
                limit=MAX_DEPTH,
            )
        self.depth += 1
        if self.token.text in ("+", "-"):
            sign = self.take()
            step = self.signed()
            if sign.text == "-":
                step = self.add("neg", sign, step)
        else:
            step = self.atom()
            if self.token.text in ("^", "**"):
                sign = self.take()
                step = self.add("^", sign, step, self.signed())
        self.depth -= 1
        return step

    def atom(self) -> int:
        token = self.take()
        if token.kind == "number":
            if not math.isfinite(float(token.text)):
                raise FormulaError(_("This number is too large."), token.position)
            return self.add("number", token)
        if token.kind == "name":
            return self.named(token)
        if token.text == "(":
            return self.bracketed(token)
        raise FormulaError(_("A number, a name or a bracket is missing here."), token.position)

    def named(self, token: _Token) -> int:
        if token.text == "log":
            raise FormulaError(_("“log” is ambiguous: write ln or log10."), token.position)
        if token.text in FUNCTIONS:
            if self.token.text != "(":
                raise FormulaError(
                    _("%(name)s needs its argument in brackets."), token.position, name=token.text
                )
            return self.add(token.text, token, self.bracketed(self.take()))
        if self.token.text == "(":
            raise FormulaError(
                _("“%(name)s” is not a function. Put * before the bracket, or use: %(known)s."),
                token.position,
                name=token.text,
                known=", ".join(FUNCTIONS),
            )
        return self.add("pi" if token.text == "pi" else "name", token)

    def bracketed(self, opening: _Token) -> int:
        inner = self.sum()
        if self.token.kind == "end":
            raise FormulaError(_("This bracket is never closed."), opening.position)
        if self.token.text != ")":
            raise self.missing_operator()
        self.take()
        return inner
