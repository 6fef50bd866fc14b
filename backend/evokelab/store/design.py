"""What a study asks of each participant: its texts, its conditions and their order."""

from typing import Literal, Self
from urllib.parse import quote, urlsplit

from pydantic import Field, field_validator, model_validator

from evokelab.model import Model
from evokelab.paradigms.protocol import Protocol
from evokelab.paradigms.questions import Questionnaire
from evokelab.store.models.base import new_id

MAX_TEXT_LENGTH = 50_000
MAX_CONDITIONS = 24


class Condition(Model):
    key: str = Field(default_factory=new_id)
    """It outlasts a change of name or place."""
    name: str = Field(min_length=1, max_length=60, title="Name of the condition")
    """Reports and exports use it. Participants do not see it."""
    protocol: Protocol


class Survey(Model):
    questionnaire: Questionnaire
    each_condition: bool = False
    """Otherwise it is asked once: before the first condition, or after the last."""


class Texts(Model):
    information: str = Field(default="", max_length=MAX_TEXT_LENGTH, title="Information")
    """What the study is for, what happens in it, its risks, and whom to contact."""
    consent: str = Field(default="", max_length=MAX_TEXT_LENGTH, title="Consent")
    """What a participant agrees to. The time of consent is stored with this text."""
    debrief: str = Field(default="", max_length=MAX_TEXT_LENGTH, title="Debrief")
    """Shown at the end."""


class Settings(Model):
    order: Literal["fixed", "counterbalanced", "random"] = Field(
        default="fixed", title="Order of the conditions"
    )
    """Counterbalanced orders are the rows of a balanced Latin square (Williams 1949)."""
    source: Literal["device", "mouse", "autopilot"] = Field(default="device", title="EEG source")
    """Simulated EEG is for piloting. Its sessions are marked as simulated."""
    rig: str | None = Field(default=None, title="Rig")
    """A screen and amplifier whose display delay has been measured."""
    id_parameter: str = Field(default="", max_length=60, title="Participant id parameter")
    """Where a recruiting site puts its id in an open link, such as PROLIFIC_PID."""
    completion_url: str = Field(default="", max_length=2000, title="Completion address")
    """Where those who finish go after the debrief. `{id}` stands for their id."""
    exit_url: str = Field(default="", max_length=2000, title="Early exit address")
    """Where those go who decline, are screened out, stop or withdraw."""

    @field_validator("id_parameter")
    @classmethod
    def _plain(cls, name: str) -> str:
        if name != quote(name, safe=""):
            raise ValueError("use only letters, digits, - and _")
        return name

    @field_validator("completion_url", "exit_url")
    @classmethod
    def _web_address(cls, url: str) -> str:
        parts = urlsplit(url)
        whole = parts.scheme in ("http", "https") and parts.hostname and "{" not in parts.netloc
        if url and not (whole and url.isprintable() and " " not in url):
            raise ValueError("give a whole address that begins with https://")
        return url


class Design(Model):
    texts: Texts = Texts()
    settings: Settings = Settings()
    conditions: list[Condition] = []
    surveys: list[Survey] = []

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        names = [condition.name.casefold() for condition in self.conditions]
        if len(set(names)) < len(names):
            raise ValueError("Another condition has this name.")
        if len(names) > MAX_CONDITIONS:
            raise ValueError(f"A study has {MAX_CONDITIONS} conditions at most.")
        ids = [survey.questionnaire.id for survey in self.surveys]
        if len(set(ids)) < len(ids):
            raise ValueError("The study already has a questionnaire with this id.")
        return self

    @property
    def lacks(self) -> list[str]:
        """What must be added before anyone can take part."""
        needs = {
            "a condition": self.conditions,
            "information for participants": self.texts.information,
            "a consent text": self.texts.consent,
        }
        return [need for need, met in needs.items() if not met]

    def protocol_for(self, condition: str, order: list[str]) -> Protocol:
        """The condition's protocol, with the questionnaires that are due at its place."""
        protocol = next(c.protocol for c in self.conditions if c.name == condition)
        own = {questionnaire.id for questionnaire in protocol.questionnaires}
        at_edge = {"before": condition == order[0], "after": condition == order[-1]}
        due = [
            survey.questionnaire
            for survey in self.surveys
            if survey.each_condition or at_edge[survey.questionnaire.when]
            if survey.questionnaire.id not in own
        ]
        return protocol.model_copy(update={"questionnaires": protocol.questionnaires + due})


def balanced_orders(n_conditions: int) -> list[list[int]]:
    """Orders in which each condition comes equally often at each place and after each other one.

    Williams 1949, Aust J Sci Res A 2:149. An odd number of conditions needs twice as many orders.
    """
    n = n_conditions
    first = [(place + 1) // 2 if place % 2 else -(place // 2) % n for place in range(n)]
    rows = [[(condition + shift) % n for condition in first] for shift in range(n)]
    return rows + [row[::-1] for row in rows] if n % 2 and n > 1 else rows
