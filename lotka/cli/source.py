"""The options that name a model, shared by every command that takes one."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lotka.cli import tables
from lotka.cli.options import Settings, option, values_of
from lotka.cli.output import made_by
from lotka.errors import InputError

if TYPE_CHECKING:
    from lotka.model.numerical import Model
    from lotka.model.two_sex import TwoSex


_FORMULAS, _TABLES, _COUNTRIES = "A model of formulas", "Tables", "UN data"


@dataclass(frozen=True)
class Source:
    """Where the model comes from. Each field but `reading` is an option."""

    file: Annotated[
        Path | None,
        typer.Argument(metavar="[MODEL.toml]", help="A model file."),
    ] = None
    example: Annotated[
        str | None, option("NAME", "A built-in model, such as siler-brass.", _FORMULAS)
    ] = None
    mortality: Annotated[
        Path | None, option("FILE", "Death rates or a life table, by age.", _TABLES)
    ] = None
    fertility: Annotated[Path | None, option("FILE", "Fertility rates, by age.", _TABLES)] = None
    population: Annotated[Path | None, option("FILE", "Women, by age.", _TABLES)] = None
    method: Annotated[
        str | None,
        option("NAME", "Within age groups: constant, smooth, midpoint or pulse.", _TABLES),
    ] = None
    country: Annotated[
        str | None, option("NAME", "A country or region, by name or code.", _COUNTRIES)
    ] = None
    year: Annotated[
        str | None,
        option("YEAR", "Of a country, or in the files: 2005, or 2018,fertility=2023.", _TABLES),
    ] = None
    revision: Annotated[int | None, option("YEAR", "2024 (default) or 2019.", _COUNTRIES)] = None
    data: Annotated[
        Path | None,
        option("FOLDER", "Holds wpp2019/ and wpp2024/; or set LOTKA_DATA.", _COUNTRIES),
    ] = None
    settings: Settings = None
    reading: dict[str, Any] | None = None
    """Those of the table reader's options that were given."""

    @property
    def is_named(self) -> bool:
        """Whether an option names the model, so that no file needs to."""
        return any(x is not None for x in (self.example, self.mortality, self.country))

    def about(self, model: Model, **options: object) -> dict[str, Any]:
        """What JSON says of how it was made. `options` are those of the command itself."""
        own = {each.name: getattr(self, each.name) for each in fields(self)[:-2]}
        if self.country is not None:
            own["revision"] = self.revision or 2024
        settings = {"set": values_of(self.settings) or None}
        return made_by(own | (self.reading or {}) | settings | options, model.method, model.digits)

    def model(self, digits: int, needs_births: bool = True) -> Model:
        """The model that the options name, with any parameters that --set overrides."""
        values = values_of(self.settings)
        for name in (name for name, text in values.items() if ":" in text):
            raise InputError(f"--set gives {name} a range, which only lotka eval takes.")
        model = self._as_named(digits, needs_births)
        if not values:
            return model
        from lotka.sweeps import changed

        return changed(model, values)

    def _as_named(self, digits: int, needs_births: bool) -> Model:
        """The model that the options name. Unless it needs births, none are looked for."""
        from lotka.model.numerical import Model

        kind = self._kind()
        if self.file is not None:
            return Model.from_file(self.file, digits=digits)
        if self.example is not None:
            return Model.example(self.example, digits=digits)
        if kind == "--mortality":
            options = {"method": self.method, "year": self.year, **(self.reading or {})}
            given = {name: value for name, value in options.items() if value is not None}
            speaks_of_births = needs_births or given.keys() & {"srb", "daughters", "fertility_per"}
            fertility = self.fertility or (None if speaks_of_births else False)
            files = self.mortality, fertility, self.population
            return Model.from_tables(*files, digits=digits, **given)
        sex, *others = (self.reading or {}).get("sex", ["female"])
        if others:
            raise InputError("--country takes one --sex: female or male.")
        return Model.from_country(**self._country(), sex=sex, digits=digits)

    def two_sex(self, digits: int) -> TwoSex:
        """The women and men of the country that the options name."""
        from lotka.model.two_sex import TwoSex

        if (kind := self._kind()) != "--country":
            raise InputError(
                f"--both-sexes needs --country, since {kind} describes one sex. For other men, "
                "use lotka.TwoSex(women, men) in Python."
            )
        if self.reading or self.settings:
            name = "--sex" if self.reading else "--set"
            raise InputError(f"{name} does not go with --both-sexes. Leave one of them out.")
        return TwoSex.from_country(**self._country(), digits=digits)

    def _country(self) -> dict[str, Any]:
        """The arguments of `from_country` that the options give."""
        if self.year is None or not self.year.isdecimal():
            raise InputError("--country needs one year, such as --year 2005.")
        return {
            "place": self.country,
            "year": int(self.year),
            "revision": 2024 if self.revision is None else self.revision,
            "data": self.data,
            "method": self.method,
        }

    def _kind(self) -> str:
        """The one source that is named. An option that it would ignore is refused."""
        reading = [f"--{name.replace('_', '-')}" for name in self.reading or {}]
        named = [f.name for f in fields(self)[1:-2] if getattr(self, f.name) is not None]
        given = ["MODEL.toml"] * (self.file is not None) + [f"--{n}" for n in named] + reading
        companions = {
            "MODEL.toml": [],
            "--example": [],
            "--mortality": ["--fertility", "--population", "--method", "--year", *reading],
            "--country": ["--year", "--revision", "--data", "--method", "--sex"],
        }
        kind = next((name for name in given if name in companions), None)
        if kind is None:
            raise InputError(
                "Name a model: MODEL.toml, --example siler-brass, --mortality FILE "
                "[--fertility FILE], or --country NAME --year YEAR."
            )
        for name in given:
            if name != kind and name not in companions[kind]:
                raise InputError(f"{name} does not go with {kind}. Leave one of them out.")
        return kind


def with_source(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the SOURCE options, gathered into its first parameter, a `Source`.

    A command that has an argument of its own takes the model file among its own arguments.
    """
    own = list(inspect.signature(command, eval_str=True).parameters.values())[1:]
    hints = inspect.get_annotations(Source, eval_str=True)
    skipped = {"reading", *(["file"] if any(p.default is p.empty for p in own) else [])}
    keyword = inspect.Parameter.KEYWORD_ONLY
    shared = [
        inspect.Parameter(name, keyword, default=None, annotation=hint)
        for name, hint in hints.items()
        if name not in skipped
    ]
    reading = list(inspect.signature(tables.options, eval_str=True).parameters.values())

    @wraps(command)
    def run(**values: Any) -> None:
        options = tables.options(**{p.name: values.pop(p.name) for p in reading})
        command(Source(**{p.name: values.pop(p.name) for p in shared}, reading=options), **values)

    parameters = [p.replace(kind=keyword) for p in (*own, *shared, *reading)]
    vars(run)["__signature__"] = inspect.Signature(parameters)
    run.__annotations__ = {p.name: p.annotation for p in parameters}
    return run
