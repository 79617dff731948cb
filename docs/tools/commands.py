"""The command reference, from the commands' own help."""

from collections.abc import Iterator

import click

from analysis.plurals import listed
from docs.tools.markup import anchor, bounds, code, fenced, line, prose, table
from perceptlab.cli import cli


def paragraphs() -> Iterator[str]:
    top = click.Context(cli, info_name="perceptlab")
    yield "# Commands"
    yield (
        "This page lists every command with its options. `perceptlab COMMAND --help` prints the same text, "
        "and `perceptlab --version` prints the installed version. In a line of usage, replace the words in "
        "capitals with your own. What stands in square brackets may be left out."
    )
    yield prose(cli.help).partition("\n\n")[2]
    rows = (
        (f"[`{one.info_name}`](#{anchor(one.command_path)})", prose(one.command.help).partition("\n")[0])
        for one in _below(top)
    )
    yield table(("Command", "What it does"), rows)
    for context in _below(top):
        yield from _command(context, "##")


def _below(context: click.Context) -> Iterator[click.Context]:
    if isinstance(group := context.command, click.Group):
        for name in group.list_commands(context):
            if (command := group.get_command(context, name)) and not command.hidden:
                yield click.Context(command, context, name)


def _command(context: click.Context, level: str) -> Iterator[str]:
    command = context.command
    yield f"{level} {context.command_path}"
    yield fenced(" ".join([context.command_path, *command.collect_usage_pieces(context)]))
    yield prose(command.help)
    options = [one for one in command.params if isinstance(one, click.Option) and not one.hidden]
    yield table(("Option", "Meaning"), (_option(one, context) for one in options))
    yield prose(command.epilog)
    for inner in _below(context):
        yield from _command(inner, level + "#")


def _option(option: click.Option, context: click.Context) -> tuple[str, str]:
    name, said = " / ".join([*option.opts, *option.secondary_opts]), [line(option.help or "")]
    if isinstance(option.type, click.Choice):
        name += " NAME"
        said.append(f"Choose {listed([code(str(one)) for one in option.type.choices], 'or')}.")
    elif not option.is_flag:
        name += " " + option.make_metavar(context).removesuffix(" RANGE")
    extra = option.get_help_extra(context)
    if isinstance(kind := option.type, click.IntRange | click.FloatRange):
        limits = {"gt" if kind.min_open else "ge": kind.min, "lt" if kind.max_open else "le": kind.max}
        said.append(f"It must be {bounds(limits)}.")
    if "default" in extra:
        said.append(f"The default is {code(extra['default'])}.")
    if "envvars" in extra:
        said.append(f"The environment variable {listed([*map(code, extra['envvars'])], 'or')} also sets it.")
    if option.required:
        said.append("It is required.")
    return code(name), " ".join(filter(None, said))
