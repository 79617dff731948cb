"""The study file: its keys, and reading one."""

import re
import tomllib
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from analysis.decoding import decode
from analysis.errors import DataError
from experiments.core.conditions import Condition
from experiments.core.errors import StudyError
from experiments.core.section import RETIRED, Formerly, Section, parse, suggest
from experiments.core.trial import Deadline
from experiments.core.wording import Wording
from experiments.study.consent import SAMPLE
from experiments.study.plan.settings import Outcome, Plan
from experiments.study.translation import translated

MAX_BYTES = 1_000_000
NAME = r"[A-Za-z0-9][A-Za-z0-9_.-]{0,63}"

DEBRIEF = "# Thank you\n\nAll your answers are saved.\n"


class Requirement(Section):
    """What a participant must reach in a screening block to go on."""

    at_least: float
    """A participant goes on only if the summary of the column is at least this."""
    column: str = "correct"
    """The column to summarise over the block's trials, practice left out. True counts as 1."""
    statistic: Literal["mean", "sum"] = "mean"
    """How the column's values are combined into the one number that must pass."""


class Block(Deadline):
    """One experiment or form in the sequence between consent and debrief."""

    experiment: str
    """A built-in or installed experiment, "form", "text", or the path of your own Python file."""
    time_limit_minutes: float | None = Field(None, gt=0, le=1440)
    """A limit on the block's trials after practice. Waiting for the network does not count."""
    break_every: int | None = Field(None, ge=0)
    """Trials between breaks; 0 is none. By default the experiment decides."""
    require: Requirement | None = None
    """Makes this a screening block: the study ends here for whoever falls short."""
    settings: dict[str, Any] = Field(default_factory=dict)
    """The experiment's own settings, such as its conditions and its number of trials."""
    wording: dict[str, Any] = Field(default_factory=dict)
    """The experiment's instructions and questions."""
    observer: dict[str, Any] = Field(default_factory=dict)
    """How simulated participants answer, such as their accuracy. Real participants are not affected."""
    shuffle: str | None = Field(None, min_length=1, max_length=64)
    """A name. Blocks that share it change places between participants, by a balanced Latin square."""
    show_if: Condition | None = None
    """Show the block only after a certain answer in an earlier form, or to one group of `between`."""


class Screen(Section):
    min_width: int = Field(1000, ge=0, le=4000)
    """The narrowest window that may start, in CSS pixels."""
    min_height: int = Field(560, ge=0, le=4000)
    """The lowest window that may start, in CSS pixels."""
    record_device: Annotated[bool, Formerly(False)] = True
    """Record the kind of device and input, any high-contrast theme, and whether the page is darkened."""


class Privacy(Section):
    truncated_address: bool = False
    """Also keep the network part of the address (/24 or /48). Say so in the consent."""
    input_summary: Annotated[bool, Formerly(False)] = True
    """Keep a summary of how each answer was made, to tell people from programs: pointer movement, and counts
    and timing of keys, but never which keys. Say so in the consent, or set it to false."""
    pointer_trails: bool = False
    """Also keep the pointer's whole path on each trial, for the replay. Say so in the consent."""


class Recruitment(Section):
    participants: int | None = Field(None, ge=1, le=1_000_000)
    """How many may finish. Without it there is no cap."""
    timeout_minutes: float = Field(30, gt=0, le=100_000)
    """After this long without a click, an unfinished participant's place goes to someone else."""
    exclude_studies: tuple[str, ...] = ()
    """Bar anyone whose recruiter id has taken one of these studies on this installation."""
    repeat_fingerprint: Literal["flag", "block"] = "flag"
    """What to do when a second id arrives with the same address and browser traits."""
    follows: str | None = Field(None, pattern=f"^{NAME}$")
    """Admit only those who finished this earlier study on this installation, and link their two runs."""
    allow_withdrawal: bool = False
    """Show a link on every page after consent, by which a participant can withdraw."""


class Procedure(Section):
    """All that a participant meets. A change to any of it, the observers aside, is a new version."""

    title: str = "A study of how people read charts"
    """The page title that participants see."""
    language: str = Field("en", pattern=r"^[A-Za-z]{2,3}(-[A-Za-z0-9]{2,8})*$")
    """The participants' language, as a tag such as "pt-BR". With de, es, fr, pt or zh, all text that you
    leave at its English default is shown in a model-made translation."""
    seed: int = Field(1, ge=0, lt=2**63)
    """Decides the stimuli. The same seed draws the same pictures."""
    consent: str = Field(SAMPLE, min_length=1)
    """Markdown. Replace it with the text that your ethics board approved."""
    debrief: str = DEBRIEF
    """Markdown shown with the completion code."""
    between: tuple[str, ...] = Field((), max_length=4)
    """Factors of which a participant gets one level, the same in every block that uses the factor."""
    retry_examples: Annotated[bool, Formerly(True)] = False
    """Let a reload start the examples before consent again. Otherwise the browser remembers how they went."""
    screen: Screen = Field(default_factory=lambda: Screen.model_validate({}))
    """The smallest window that may take part, and what is recorded about the device."""
    privacy: Privacy = Field(default_factory=Privacy)
    """What is kept about participants, beyond their answers."""
    wording: Wording = Field(default_factory=Wording)
    """The text of the buttons and notices that every study has."""
    blocks: tuple[Block, ...] = Field(min_length=1, max_length=50)
    """The experiments and forms between consent and debrief, in order."""


class StudyFile(Procedure):
    """A procedure, with the keys that may change while a study runs without making a new version."""

    name: str = Field(pattern=f"^{NAME}$")
    """The name in the study's link and in commands; by default the file's stem."""
    recruitment: Recruitment = Field(default_factory=lambda: Recruitment.model_validate({}))
    """How many people may take part, and who."""
    recruiter: dict[str, Any] = Field(default_factory=lambda: {"name": "link"})
    """Where participants come from. Each recruiter has its own keys."""
    analysis: Plan = Field(default_factory=lambda: Plan.model_validate({}))
    """The outcomes that the report analyses first, and the rules by which it leaves data out."""


def read_source(path: Path) -> str:
    """A study file's text, in any encoding that Notepad saves."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        hints = {".txt": " An editor saved it as {}: rename that.", ".toml": " Did you mean {}?"}
        there = (say.format(path.name + end) for end, say in hints.items() if Path(f"{path}{end}").is_file())
        hint = next(there, "") if isinstance(error, FileNotFoundError) else ""
        raise StudyError(f"cannot be read: {error.strerror}.{hint}") from None
    if len(raw) > MAX_BYTES:
        raise StudyError("is larger than the 1 MB that a study file may be.")
    try:
        text = decode(raw, windows_file=path.name)
    except DataError as error:
        raise StudyError(f"{error} Save it with the encoding UTF-8 (in Notepad: File, Save as).") from None
    if "\0" in text or text.startswith("{\\rtf"):
        raise StudyError("is not plain text. Save it as plain text, with the encoding UTF-8.")
    return re.sub(r"\r+\n|\r", "\n", text)


def parse_source(source: str, default_name: str) -> StudyFile:
    """Validate all but each block's own tables, which need the experiment."""
    values = _values(source)
    if "name" not in values and not re.fullmatch(NAME, default_name):
        raise StudyError(
            f"name: '{default_name}' cannot be part of a link. Rename the file, or add name = \"my-study\" "
            "at the top, with letters, digits, '-', '_' and '.' only."
        )
    if "blocks" not in values:
        raise StudyError('blocks: the study has none. Add [[blocks]] and, under it, experiment = "NAME".')
    return parse(StudyFile, {"name": default_name, **translated(values, Procedure)})


def parse_plan(source: str) -> Plan:
    """The `[analysis]` of a study file, or of a file that holds nothing else."""
    values = _values(source)
    for key in (key for key in values if key not in StudyFile.model_fields and key not in RETIRED):
        if key in Plan.model_fields or key in Outcome.model_fields:
            heading = (
                "[analysis]" if key in Plan.model_fields and key != "outcomes" else "[[analysis.outcomes]]"
            )
            raise StudyError(f"{key}: this needs the heading {heading}.")
        raise StudyError(f"{key}: unknown key. {suggest(key, ['analysis'])}")
    return parse(Plan, values.get("analysis", {}), "analysis")


def _values(source: str) -> dict[str, Any]:
    try:
        return tomllib.loads(source)
    except tomllib.TOMLDecodeError as error:
        raise StudyError(f"is not valid TOML: {error}.{_toml_hint(source, str(error))}") from None


def _toml_hint(source: str, message: str) -> str:
    at = re.search(r"line (\d+)", message)
    line = source.split("\n")[int(at[1]) - 1] if at else ""
    hints = {
        r"^\s*```": "Remove the lines of backticks.",
        r"[=\[,]\s*[“”‘’„]": 'Use straight quotes (") around text.',
        r"\\": "Write a path with / or between single quotes.",
        r"^[^\"']*[\xa0\u200b\u3000]": "The line has a no-break or invisible space: type it again.",
        r"=\s*(True|False|TRUE|FALSE)\b": "Write true and false in lower case.",
        r"=\s*-?\d+,\d": "Write a number with a decimal point, and with no commas.",
        r"=\s*-?\.\d": "Write a 0 before the decimal point.",
        r"=\s*[−–]\d": "Write a minus sign as -.",
        r"=\s*(?!true|false)[^\W\d]": 'Put quotes (") around text.',
        r"^\s*\w+\s*:": "Write key = value.",
        r"\x1b": "The line has a control character: type it again.",
    }
    return next((" " + hint for pattern, hint in hints.items() if re.search(pattern, line)), "")
