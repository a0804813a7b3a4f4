"""The few modal questions that the window asks."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QFileDialog, QFormLayout, QLineEdit, QMessageBox, QWidget

from volstudio.errors import VolstudioError
from volstudio.gui.widgets.controls import label, restyle


def ask(parent: QWidget, text: str, answers: Sequence[str]) -> str:
    """The chosen answer. The first is the default, and the last is what Escape gives."""
    box = QMessageBox(QMessageBox.Icon.NoIcon, "volstudio", text, parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    role = QMessageBox.ButtonRole
    buttons = [box.addButton(each, role.RejectRole if each == answers[-1] else role.AcceptRole) for each in answers]
    box.setDefaultButton(buttons[0])
    box.setEscapeButton(buttons[-1])
    box.exec()
    box.deleteLater()
    chosen = (answer for answer, each in zip(answers, buttons, strict=True) if each is box.clickedButton())
    return next(chosen, answers[-1])


@contextmanager
def complain(parent: QWidget) -> Iterator[None]:
    """Show a `VolstudioError` from the block in a message box."""
    try:
        yield
    except VolstudioError as error:
        ask(parent, str(error), ["OK"])


def choose_target(parent: QWidget, title: str, suggestion: Path, kinds: Mapping[str, str]) -> Path | None:
    """A file to write. `kinds` maps suffixes to their names; the chosen one is added before asking to overwrite."""
    filters = {f"{name} (*{suffix})": suffix for suffix, name in kinds.items()}
    dialog = QFileDialog(parent, title, str(suggestion), ";;".join(filters))
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setDefaultSuffix(next(iter(kinds)))
    dialog.filterSelected.connect(lambda chosen: dialog.setDefaultSuffix(filters[chosen]))
    accepted = dialog.exec()
    dialog.deleteLater()
    if not accepted:
        return None
    path = Path(dialog.selectedFiles()[0])
    if path.suffix.lower() in kinds:
        return path
    path = path.with_name(f"{path.name}.{dialog.defaultSuffix()}")
    replace = not path.exists() or ask(parent, f"{path.name} exists. Replace it?", ["Replace", "Cancel"]) == "Replace"
    return path if replace else None


class Prompt(QDialog):
    """Asks for a few values. It stays open, with the reason, while `apply(*texts)` raises a `VolstudioError`."""

    def __init__(
        self, parent: QWidget, title: str, fields: Mapping[str, str], apply: Callable[..., object], hint: str = ""
    ) -> None:
        super().__init__(parent.window())
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._apply = apply
        self.edits = [QLineEdit(text) for text in fields.values()]
        self.problem = label(hint, "muted", wrap=True)
        form = QFormLayout(self)
        form.setSizeConstraint(QFormLayout.SizeConstraint.SetFixedSize)
        form.setContentsMargins(14, 14, 14, 12)
        self.problem.setFixedWidth(24 * self.fontMetrics().height())
        for name, edit in zip(fields, self.edits, strict=True):
            edit.setMinimumWidth(14 * self.fontMetrics().height())
            form.addRow(label(name), edit)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        form.addRow(self.problem)
        form.addRow(buttons)
        self.edits[0].selectAll()
        self.open()

    def accept(self) -> None:
        try:
            self._apply(*(edit.text() for edit in self.edits))
        except VolstudioError as error:
            self.problem.setText(str(error))
            restyle(self.problem, "role", "bad")
        else:
            super().accept()
