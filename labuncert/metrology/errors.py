"""The error that bad input raises."""


def gettext_noop(message: str) -> str:
    """Mark a message for translation, which the web application does later."""
    return message


class InputError(ValueError):
    """Input that cannot be used. The template and its parameters stay apart for translation."""

    def __init__(self, template: str, /, **params: object) -> None:
        super().__init__(template % params if params else template)
        self.template = template
        self.params = params


class FormulaError(InputError):
    """A fault at one place in a formula; `position` counts characters from 1."""

    def __init__(self, template: str, position: int, /, **params: object) -> None:
        super().__init__(template, **params)
        self.position = position

    def __str__(self) -> str:
        return f"formula, at character {self.position}: {super().__str__()}"
