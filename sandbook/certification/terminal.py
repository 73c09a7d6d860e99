"""What the operator types while a certification runs."""

import asyncio
import os
import select

from matching.commands import Refused
from sandbook.certification.progress import Progress

HELP = {
    "guided": "Type retry, skip, pause or resume, and Enter. With a number, as in `retry 202`, it is that case.",
    "free": "Enter lists what is left. `answer 3 200` answers question 3. Also: retry N, skip N, pause and resume.",
}
_STANDARD_INPUT = 0
_POLL_SECONDS = 0.1
_SHORT = {"r": "retry", "s": "skip", "p": "pause", "a": "answer"}


def is_attended() -> bool:
    """Whether standard input is a terminal that is ours to read. A job in the background would be stopped for it."""
    try:
        return os.tcgetpgrp(_STANDARD_INPUT) == os.getpgrp()
    except OSError:
        return os.isatty(_STANDARD_INPUT)  # but not the controlling one


async def listen(progress: Progress) -> None:
    """It polls, since the loop's own readers would leave the terminal non-blocking."""
    while True:
        await asyncio.sleep(_POLL_SECONDS)
        if is_attended() and select.select([_STANDARD_INPUT], [], [], 0)[0]:
            try:
                typed = os.read(_STANDARD_INPUT, 4_096)
            except OSError:
                return
            for line in typed.decode(errors="replace").splitlines():
                obey(progress, line)


def obey(progress: Progress, line: str) -> None:
    word, *rest = line.lower().split() or [""]
    has_number = bool(rest) and rest[0].isdecimal() and len(rest[0]) < 10
    try:
        match _SHORT.get(word, word), rest:
            case "", []:
                progress.say_what_is_left()
            case "answer", [question, figure] if has_number:
                progress.answer(int(question), figure)
            case ("retry" | "skip" | "pause" | "resume") as action, []:
                progress.control(action)
            case ("retry" | "skip") as action, [case] if has_number:
                progress.control(action, int(case))
            case _:
                progress.say(HELP[progress.mode])
    except Refused as refusal:
        progress.say(f"    Not done: {refusal}.")
