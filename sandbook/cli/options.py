"""The options of `sandbook serve`, for every command that starts an exchange.

@app.command()
@takes_settings(ephemeral=True)  # this command's own defaults
def certify(settings: "Settings", session: Annotated[str, typer.Option()]) -> None: ...
"""

import inspect
import os
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, get_type_hints

import typer

Command = Callable[..., None]


def _option(name: str, metavar: str, text: str, default: str = "", kind: Any = str) -> inspect.Parameter:
    """Values stay text here, so that a flag, a variable and a key are all judged by `Settings` alone."""
    text += f" Default: {default}." if default else ""
    option = typer.Option(f"--{name.replace('_', '-')}", metavar=metavar, help=text, show_default=False)
    annotation = Annotated[kind | None, option]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


OPTIONS = (
    _option("config", "FILE", "Settings in TOML.", "the shipped lab"),
    _option("venue", "edgx|edga", "The exchange to simulate.", "edgx"),
    _option("data_dir", "DIR", "Where the journal and the FIX stores are kept.", "sandbook-data"),
    _option("ephemeral", "", "Keep nothing on disk.", kind=bool),
    _option("host", "ADDRESS", "The address of every listener.", "127.0.0.1"),
    _option("fix_port", "PORT", "For FIX sessions. 0 picks a free port.", "9878"),
    _option("http_port", "PORT", "For the control API and the console.", "8080"),
    _option("mqtt_port", "PORT", "For the embedded MQTT broker.", "1883"),
    _option("mqtt_url", "URL", "Publish to this broker, and embed none."),
    _option("pitch_udp", "HOST:PORT", "Send binary PITCH there, unicast or multicast."),
    _option("market", "SOURCE", "synthetic, manual or a recorded file. Repeat for several.", "synthetic", list[str]),
    _option("start", "TIME", "Simulated US Eastern time, such as 2026-03-02T10:00:00.", "the latest open"),
    _option("speed", "X", "Simulated seconds per real second. At 0 only the API moves the clock.", "1"),
    _option("seed", "N", "Drives all that is random.", "1"),
    _option("without", "NAME", "Switch off an amendment to the rules. Repeat for several.", kind=list[str]),
    _option("symbols", "FILE", "List these symbols: nasdaqtraded.txt, Cboe's symbol CSV or a plain CSV."),
    _option("fees", "FILE", "Fee schedules to use instead of the shipped ones."),
    _option("routing", "FILE", "Routing tables to use instead of the shipped ones."),
    _option("scenario", "FILE", "Play this scenario against the clients that connect."),
    _option("retail_review", "FILE", "Accounts that have lost Retail Priority, from `sandbook retail-review`."),
    _option("ready_file", "FILE", "Write the ports here, as JSON, once all is listening."),
    _option("log_format", "terminal|json", "The form of the log, which goes to standard error.", "terminal"),
    _option("log_level", "LEVEL", "debug, info, warning or error.", "info"),
)


def takes_settings(**defaults: object) -> Callable[[Command], Command]:
    """Give a command the options, and pass it the `Settings` that they make as its first argument."""

    def decorate(command: Command) -> Command:
        def with_settings(**arguments: Any) -> None:
            _get_a_head_start()
            from config.loading import load_settings

            flags = {option.name: value for option in OPTIONS if (value := arguments.pop(option.name))}
            config = flags.pop("config", None) or os.environ.get("SANDBOOK_CONFIG")
            command(load_settings(Path(config) if config else None, flags, os.environ, defaults), **arguments)

        hints = get_type_hints(command, localns={"Settings": object}, include_extras=True)
        own = [
            parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY, annotation=hints[parameter.name])
            for parameter in list(inspect.signature(command).parameters.values())[1:]
        ]
        parameters = [*own, *OPTIONS]
        with_settings.__name__, with_settings.__doc__ = command.__name__, command.__doc__
        with_settings.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        with_settings.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        return with_settings

    return decorate


def _get_a_head_start() -> None:
    """The feed's process takes about as long to load as this one has still to go, so the two load side by side."""
    from marketdata.feed.launch import prelaunch
    from sandbook import heap

    prelaunch()
    heap.while_starting()
