"""The flags that choose a decoder, shared by `simulate` and `decode`."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from dataclasses import fields, replace
from typing import Any, NamedTuple

import click

import gsdec_gpu
from gsdec_gpu.algorithms.entry import Option
from gsdec_gpu.algorithms.registry import BUILT_IN, entry_of
from gsdec_gpu.algorithms.stopping import DEFAULT_EFFORT, StoppingRule
from gsdec_gpu.backends.placement import BACKENDS
from gsdec_gpu.cli import values
from gsdec_gpu.cli.code_flags import Command, stacked
from gsdec_gpu.cli.user_function import import_function, name_of, setting_value, split_settings
from gsdec_gpu.codes.code import Code
from gsdec_gpu.decoders.base import Decoder
from gsdec_gpu.decoders.custom import CustomDecoder


class Choice(NamedTuple):
    """One `--decoder` argument: a decoder's name or MODULE:FUNCTION, and the settings that follow it."""

    name: str
    settings: dict[str, str]

    @property
    def is_users_own(self) -> bool:
        return self.name not in BUILT_IN


def _choice(text: str) -> Choice:
    name, settings = split_settings(text)
    if ":" not in name and name.lower() not in BUILT_IN:
        names = ", ".join(map(repr, BUILT_IN))
        raise click.BadParameter(f"{name!r} is not one of {names}, or MODULE:FUNCTION. Settings follow as ,name=value")
    return Choice(name if ":" in name else name.lower(), settings)


def _number(flag: str, metavar: str, text: str) -> Callable[[Any], Any]:
    return click.option(flag, type=values.count, metavar=metavar, help=text)


def _option_flags() -> Iterator[Callable[[Any], Any]]:
    """Yield a flag for each decoder setting in the registry. Settings of the same name share a flag."""
    owners: dict[str, list[tuple[str, Option]]] = defaultdict(list)
    for entry in BUILT_IN.values():
        for option in entry.options:
            owners[option.name].append((entry.name, option))
    for name, uses in owners.items():
        text = "  ".join(f"{decoder}: {option.help}.  [default: {option.default}]" for decoder, option in uses)
        option = uses[0][1]
        number: Any = values.fraction if isinstance(option.default, float) else values.count
        kind = click.Choice(option.choices) if option.choices else number
        yield click.option(f"--{name.replace('_', '-')}", type=kind, metavar=option.metavar, help=text)


def decoder_flags(command: Command) -> Command:
    return stacked(
        click.option(
            "--decoder",
            type=_choice,
            multiple=True,
            metavar=f"[{'|'.join(BUILT_IN)}|MODULE:FUNCTION]",
            default=["gs"],
            help="gs is the paper's graph search, and the default. ensemble is the fastest way to near ML. "
            "MODULE:FUNCTION is your own function from (frames, n) LLRs to codeword bits. Settings may follow, as in "
            "gs,iterations=10 or my:f,name=mine,version=2.",
        ),
        *_option_flags(),
        click.option(
            "--backend",
            type=click.Choice(BACKENDS),
            help="Where to decode. All back ends give the same bits.  [default: auto]",
        ),
        _number("--threads", "T", "CPU threads.  [default: all cores]"),
        click.option("--device", "--devices", help="GPU numbers such as 0,2, or a torch device.  [default: all GPUs]"),
    )(command)


def build_decoders(code: Code, decoder: tuple[Choice, ...], **flags: Any) -> list[Decoder]:
    """Make the decoders that the flags describe.

    A flag applies to each decoder that has that setting, unless the setting also follows the decoder's name.
    """
    given = {name: value for name, value in flags.items() if value is not None}
    for name in given.keys() - {name for choice in decoder for name in _arguments_of(choice)}:
        names = " or ".join(choice.name for choice in decoder)
        raise click.UsageError(f"--{name.replace('_', '-')} does not apply to --decoder {names}")
    decoders = [_build(choice, code, {k: given[k] for k in _arguments_of(choice) if k in given}) for choice in decoder]
    for (one, first), (other, second) in itertools.combinations(zip(decoder, decoders, strict=True), 2):
        if one.name != other.name and repr(first) == repr(second):
            raise click.UsageError(f"{one.name} and {other.name} would have the same name: add ,name=TEXT to one")
    return decoders


def _arguments_of(choice: Choice) -> Collection[str]:
    entry = entry_of(choice.name)
    where = ["backend"] * bool(entry.backends) + ["device"] * ("cuda" in entry.backends)
    return [*(option.name for option in entry.options), "crc", "convention", "threads", *where]


def _build(choice: Choice, code: Code, arguments: dict[str, Any]) -> Decoder:
    if choice.is_users_own:
        settings = dict(choice.settings)
        name, version = settings.pop("name", name_of(choice.name)), values.count(settings.pop("version", 1))
        own = {key: setting_value(text) for key, text in settings.items()}
        return CustomDecoder(
            code, import_function(choice.name, "--decoder"), name, version=version, settings=own, **arguments
        )
    context = click.get_current_context()
    options = {option.name: option for option in context.command.params}
    of_the_rule = [field.name for field in fields(StoppingRule) if choice.name == "ensemble"]
    changed: dict[str, Any] = {
        name: setting_value(text) for name, text in choice.settings.items() if name in of_the_rule
    }
    for name, text in choice.settings.items():
        if name in changed:
            continue
        if name not in _arguments_of(choice):
            known = ", ".join(sorted([*_arguments_of(choice), *of_the_rule]))
            raise click.UsageError(f"--decoder {choice.name} has no setting {name}. It takes {known}")
        arguments[name] = options[name].type_cast_value(context, text)
    if changed:
        arguments["stopping"] = replace(StoppingRule.default(code, arguments.get("effort", DEFAULT_EFFORT)), **changed)
    entry = BUILT_IN[choice.name]
    decoder: Decoder = getattr(gsdec_gpu, entry.public_class)(code, **dict(entry.arguments) | arguments)
    return decoder
