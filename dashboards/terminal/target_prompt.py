"""The prompt in which a coach types a target."""

from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.screen import ModalScreen
from textual.widgets import Input

LONGEST_RULE = 200


class TargetPrompt(ModalScreen[str]):
    """Asks for a rule, and gives back what was typed, or nothing."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "dismiss('')", "Cancel")]

    def __init__(self, athlete: str) -> None:
        super().__init__()
        self._athlete = athlete

    def compose(self) -> ComposeResult:
        field = Input(
            placeholder="cadence=170..180, pace=4:50..5:10 or cadence=own+5%", max_length=LONGEST_RULE
        )
        field.border_title = Text(f"Target for {self._athlete}")
        field.border_subtitle = "enter sets it · a name alone, as cadence, clears it · esc cancels"
        yield field

    def on_input_submitted(self, submitted: Input.Submitted) -> None:
        self.dismiss(submitted.value.strip())
