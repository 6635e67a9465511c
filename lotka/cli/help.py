"""What every command does: check its options, and show them in plain text under headings."""

from typing import Any

from typer.core import TyperCommand

from lotka.cli.checks import check_files, check_given


class Command(TyperCommand):
    """Checks its options first. Shows each by its metavar, never by its Python type."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Read the words, and refuse those that would be lost or that would destroy a file."""
        values, _, parameters = self.make_parser(ctx).parse_args(list(args))
        check_given(parameters, values)
        rest = super().parse_args(ctx, args)
        check_files(ctx.params)
        return rest

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        """What follows the command's name in the line of usage."""
        return ["[OPTIONS]", *(_name(each) for each in self.params if _is_argument(each))]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        """Write the arguments, and then each group of options."""
        sections: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
        for each in self.get_params(ctx):
            heading = getattr(each, "rich_help_panel", None) or "Options"
            rows = sections.setdefault("Arguments" if _is_argument(each) else heading, [])
            rows.append((_name(each), _text(each)))
        for heading, rows in sections.items():
            if rows:
                with formatter.section(heading):
                    formatter.write_dl(rows)


class FormulaCommand(Command):
    """One whose argument may start with a minus, as in -phi(a). Only -h itself asks for help."""

    def __init__(self, *arguments: Any, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self.context_settings = {"ignore_unknown_options": True, "help_option_names": ["--help"]}

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Read the words. All that follows -- is taken as it stands."""
        end = args.index("--") if "--" in args else len(args)
        options = ["--help" if word == "-h" else word for word in args[:end]]
        return super().parse_args(ctx, options + args[end:])


def _is_argument(parameter: Any) -> bool:
    return bool(parameter.param_type_name == "argument")


def _name(parameter: Any) -> str:
    if _is_argument(parameter):
        return str(parameter.metavar)
    return f"{', '.join(sorted(parameter.opts, key=len))} {parameter.metavar or ''}".rstrip()


def _text(parameter: Any) -> str:
    counted = type(parameter.default) is int
    return f"{parameter.help} Default: {parameter.default}." if counted else str(parameter.help)
