"""The options of `sandbook serve`, for every command that starts an exchange.

@app.command()
@takes_settings(ephemeral=True)  # this command's own defaults
def certify(settings: "Settings", session: Annotated[str, typer.Option()]) -> None: ...
"""

import inspect
import os
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Annotated, Any, NamedTuple, get_type_hints

import typer

Command = Callable[..., None]


class _Option(NamedTuple):
    """Values stay text here, so that a flag, a variable and a key are all judged by `Settings` alone."""

    name: str
    metavar: str
    text: str
    default: str = ""
    kind: Any = str

    def parameter(self, own_default: object, hidden: bool) -> inspect.Parameter:
        default = self.default and (own_default or self.default)
        text = f"{self.text} Default: {default}." if default else self.text
        flag = f"--{self.name.replace('_', '-')}"
        option = typer.Option(flag, metavar=self.metavar, help=text, show_default=False, hidden=hidden)
        kind: Any = self.kind
        annotation = Annotated[kind | None, option]
        return inspect.Parameter(self.name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


OPTIONS = (
    _Option("config", "FILE", "Settings in TOML.", "the shipped lab"),
    _Option("venue", "edgx|edga", "The exchange to simulate.", "edgx"),
    _Option(
        "session",
        "COMP_ID[:VERSION]",
        "Add a FIX session, of version 4.2, 4.4 or 5.0. A stock 4.2 client needs COMP_ID:standard. Repeat for several.",
        kind=list[str],
    ),
    _Option("data_dir", "DIR", "Where the journal and the sent messages are kept.", "sandbook-data"),
    _Option("ephemeral", "", "Keep nothing on disk.", kind=bool),
    _Option("fresh", "", "Move the last run aside, under a dated name, and start anew.", kind=bool),
    _Option("accept_differences", "", "Resume even if it undoes something that clients were told.", kind=bool),
    _Option("host", "ADDRESS", "The address of every listener.", "127.0.0.1"),
    _Option("fix_port", "PORT", "For FIX sessions. 0 picks a free port.", "9878"),
    _Option("http_port", "PORT", "For the control API and the console.", "8080"),
    _Option("mqtt_port", "PORT", "For the embedded MQTT broker.", "1883"),
    _Option("mqtt_url", "URL", "Publish to this broker, and embed none."),
    _Option("pitch_udp", "HOST:PORT", "Send binary PITCH there, unicast or multicast."),
    _Option(
        "market",
        "SOURCE",
        "synthetic, fitted, fitted:PROFILE, manual or a recorded file. Repeat for several files.",
        "synthetic",
        list[str],
    ),
    _Option(
        "start",
        "TIME",
        "Simulated US Eastern time, such as 2026-03-02T10:00:00.",
        "the first recorded row, else the latest open",
    ),
    _Option("until", "TIME", "At this simulated time, or this time on the start's day, log everyone out and exit."),
    _Option(
        "lockstep",
        "COMP_ID",
        "The clock waits for this session, and otherwise runs as fast as it can. Repeat for several.",
        kind=list[str],
    ),
    _Option("speed", "X", "Simulated seconds per real second. At 0 only the API moves the clock.", "1"),
    _Option("seed", "N", "Drives all that is random.", "1"),
    _Option("without", "NAME", "Switch off an amendment to the rules. Repeat for several.", kind=list[str]),
    _Option("symbols", "FILE", "List these symbols: nasdaqtraded.txt, Cboe's symbol CSV or a plain CSV."),
    _Option("fees", "FILE", "Fee schedules to use instead of the shipped ones."),
    _Option("routing", "FILE", "Routing strategies to add to the shipped table, or to replace in it."),
    _Option("scenario", "FILE", "Play this scenario against the clients that connect."),
    _Option("outcome_table", "", "In ZTEST, an order's size picks its answer: 100 fills, 400 is rejected.", kind=bool),
    _Option("retail_review", "FILE", "Accounts that have lost Retail Priority, from `sandbook retail-review`."),
    _Option("ready_file", "FILE", "Write the ports here, as JSON, once all is listening."),
    _Option("log_format", "terminal|json", "The form of the log, which goes to standard error.", "terminal"),
    _Option("log_level", "LEVEL", "debug, info, warning or error.", "info"),
)
CERTIFY_OPTIONS = (
    _Option("report", "DIR", "Where to write report.html and junit.xml. Required."),
    _Option("free", "", "Give no prompts: tick the cases off as the client's own traffic allows.", kind=bool),
    _Option("resume", "", "Add to the results in --report. Else they are moved aside.", kind=bool),
    _Option(
        "profile", "NAMES", "all, core, algo, or the optional groups that the client uses. all leaves out rpi.", "all"
    ),
    _Option("case", "N", "Run only this case. Repeat for several.", kind=list[str]),
    _Option("skip", "N", "Leave this case out. Repeat for several.", kind=list[str]),
    _Option("step_timeout", "SECONDS", "How long each prompt waits.", "60"),
    _Option("lull", "SECONDS", "With --free, a client that is quiet so long is taken to have sent all it has.", "5"),
    _Option("attempts", "N", "The Nth wrong order fails a guided case.", "3 for a person at a terminal, else 1"),
    _Option(
        "script", "FILE", "Write every step to this .html or .csv file, and exit. Repeat for both.", kind=list[str]
    ),
)


def takes_settings(*more: _Option, hidden: Collection[str] = (), **defaults: object) -> Callable[[Command], Command]:
    """Give a command the options, and pass it the `Settings` that they make as its first argument.

    `more` are options that only it has. `hidden` keeps out of its help those that it refuses. A parameter of its own
    with an option's name stands in for that option, and gets the value too.
    """
    options = (*more, *OPTIONS)

    def decorate(command: Command) -> Command:
        def with_settings(**arguments: Any) -> None:
            _get_a_head_start()
            from config.loading import load_settings

            flags = {option.name: value for option in options if (value := arguments[option.name])}
            config = flags.pop("config", None) or os.environ.get("SANDBOOK_CONFIG")
            settings = load_settings(Path(config) if config else None, flags, os.environ, defaults)
            command(settings, **{parameter.name: arguments[parameter.name] for parameter in own})

        hints = get_type_hints(command, localns={"Settings": object}, include_extras=True)
        own = [
            parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY, annotation=hints[parameter.name])
            for parameter in list(inspect.signature(command).parameters.values())[1:]
        ]
        shared = [option for option in options if option.name not in hints]
        parameters = [*own, *(option.parameter(defaults.get(option.name), option.name in hidden) for option in shared)]
        with_settings.__name__, with_settings.__doc__ = command.__name__, command.__doc__
        return with_parameters(with_settings, parameters)

    return decorate


def with_parameters(command: Command, parameters: list[inspect.Parameter]) -> Command:
    """Typer then sees these in place of the command's own."""
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    return command


def _get_a_head_start() -> None:
    """The feed's process takes about as long to load as this one has still to go, so the two load side by side."""
    from marketdata.mqtt.launch import prelaunch
    from sandbook.server import gc_tuning

    prelaunch()
    gc_tuning.while_starting()
