"""The Python reference, from the signatures and docstrings of the public names."""

import ast
import inspect
import textwrap
from collections.abc import Iterator
from dataclasses import is_dataclass
from functools import reduce
from itertools import pairwise
from typing import Any

from pydantic import BaseModel

import perceptlab
from docs.tools.markup import code, fenced, line, prose, table

SECTIONS = (
    (
        "Studies and tables",
        "These functions work without a server. [Tables](../analyse/tables.md) says which files can be read.",
        "simulate analyze read_table",
    ),
    (
        "Your own data",
        "These functions draw [lineups](../design/lineups.md), [ribbon plots](../analyse/ribbons.md) and "
        "[charts without the sine illusion](../analyse/correct.md) from a table of your own.",
        "correct ribbons lineup rorschach null_permute null_residuals null_distribution Lineup .plot .table "
        "visual_p_value",
    ),
    (
        "Your own experiment",
        "[The tutorial](../design/own-experiment.md) shows these in use. Read it first.",
        "Section BlockWording Field Distinct Column Stimulus figure seeded Person .rng Simulant .trait .item "
        ".offset Answered",
    ),
    (
        "Methods to write",
        "A simple design needs only `stimuli`, `draw`, `plan` and `score`. Add `observe` to simulate it, and "
        "`analyze` to get a report.",
        "Experiment .stimuli .draw .plan .score .observe .analyze .methods .codebook .cells .cell_levels "
        ".examples .feedback .adaptive_length .adapt .missed .inputs .own_pages .check_warnings .sheet_rows "
        ".size_groups .fetched_ahead",
    ),
    (
        "Plans",
        "A plan is the list of trials and pages that one participant goes through.",
        "Trial Page OwnPage Timed Calibration Examples Feedback as_practice right_or_wrong "
        "with_attention_checks",
    ),
    (
        "Responses",
        "A trial's `response` is one of these widgets. [Forms](../design/forms.md), [answers on the chart]"
        "(../design/marks.md) and [your own page](../design/own-pages.md) have examples.",
        "Choice Pick Adjust .path_to Order Slider .nearest Mark Point .region_at Draw .nearest Arrange "
        ".distances PageAnswer PlotArea .axes .nearest Form Option Question Answer",
    ),
    (
        "Psychophysical methods",
        "These hold the rules of the classic methods, for use in `plan` and `adapt`.",
        "latin_square Staircase .first .after .finished .converged .threshold .most_visits "
        "TransformedStaircase .after Sweep .start .after .switched bisection .tasks .ladder",
    ),
    (
        "Reports",
        "[Comparisons](../analyse/comparisons.md) explains the models, and [power](../pilot/power.md) "
        "explains how the main estimates are used to plan a study.",
        "Report .require .optional .exclude .exclude_practice .part .estimate .refit .get .finding .note "
        ".text .table .method .figure compare_conditions fit_mixed bootstrap_midmean midmean log_error",
    ),
    ("Errors", "", "StudyError DataError StimulusError AnswerError NotEstimable"),
)
"""Each section's heading, introduction and names. A name after a dot is a member of the name before it."""
_WITHOUT_DOCSTRING = {
    "Field": "This is pydantic's `Field`. Use it to give a setting its default and its limits.",
    "Distinct": "The type of a setting that lists values, none of them twice: `charts: Distinct[str]`.",
}


def paragraphs() -> Iterator[str]:
    yield "# The Python API"
    yield (
        "After `import perceptlab as pl`, each name on this page is available as `pl.NAME`, and "
        "`pl.__version__` is the installed version. These names keep working in later releases. Everything "
        "else is internal, including the packages `server`, `experiments`, `stimuli` and `analysis`. In a "
        "signature, `<factory>` stands for an empty dictionary, or for `PlotArea()` if the argument is "
        "`area`."
    )
    for heading, introduction, names in SECTIONS:
        yield from (f"## {heading}", introduction)
        owner = ""
        for name in names.split():
            owner = owner if name.startswith(".") else name
            yield from _entry(owner + name if name.startswith(".") else name)


def resolve(path: str) -> Any:
    """What is at a dotted path under perceptlab."""
    return reduce(getattr, path.split("."), perceptlab)


def described(path: str) -> str:
    """A name with its arguments, but without annotations, `self`, or the `kind` that tags a widget."""
    found = resolve(path)
    if path in _WITHOUT_DOCSTRING:
        return path
    if inspect.isclass(found) and issubclass(found, BaseModel):
        return f"{path}({', '.join(found.model_fields)})" if found.model_fields else path
    if not (inspect.isfunction(found) or inspect.ismethod(found) or is_dataclass(found)):
        return path
    signature = inspect.signature(resolve(path))
    kept = [
        one.replace(annotation=one.empty)
        for one in signature.parameters.values()
        if one.name != "self" and not (one.name == "kind" and is_dataclass(found))
    ]
    return path + str(signature.replace(parameters=kept, return_annotation=signature.empty)).replace("'", '"')


def _entry(path: str) -> Iterator[str]:
    found = resolve(path)
    yield f"{'####' if '.' in path else '###'} `{path}`"
    if (signature := described(path)) != path:
        yield fenced(textwrap.fill(signature, 80, subsequent_indent="    ", break_on_hyphens=False))
    yield _WITHOUT_DOCSTRING.get(path) or prose(found.__doc__)
    if inspect.ismethod(found):
        yield "It is a class method, so write `@classmethod` above it."
    if inspect.isclass(found):
        yield table(("Attribute", "Meaning"), _attributes(found))


def _attributes(kind: type) -> Iterator[tuple[str, str]]:
    """The attributes that have a docstring under them, which only the source keeps."""
    (definition,) = ast.parse(inspect.getsource(kind)).body
    for pair in pairwise(ast.iter_child_nodes(definition)):
        match pair:
            case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(said))):
                yield code(name), line(said)
