"""What the quotes leave open, in a form that a dialog can ask and a command line can name."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from volstudio.errors import VolstudioError


@dataclass(frozen=True)
class Question:
    """`key` is the keyword of `read_quotes` that answers it; `choices` are the answers, if they are fixed."""

    key: str
    text: str
    choices: tuple[str, ...] = ()

    def __str__(self) -> str:
        flag = "--column HEADER=ROLE" if self.key == "columns" else "--" + self.key.replace("_", "-")
        choices = " " + "|".join(self.choices) if self.choices else ""
        return f"{self.text} Give {flag}{choices} ({self.key}= in Python)."


class NeedsAnswers(VolstudioError):
    """The quotes can be read once the questions are answered. A reader adds the `preview` of what it saw."""

    def __init__(self, questions: Iterable[Question], preview: Any = None) -> None:
        self.questions = tuple(questions)
        self.preview = preview
        super().__init__(self.questions)

    def __str__(self) -> str:
        return " ".join(str(question) for question in self.questions)
