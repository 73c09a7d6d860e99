"""The certification in progress, for the console and for scripts that follow its prompts or answer its questions."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Request
from pydantic import Field, StrictFloat, StrictInt

from config.base import Section
from matching.commands import NotFound
from sandbook.api.access import exchange_of
from sandbook.exchange import Certification

router = APIRouter(tags=["certification"])

_LONGEST_WAIT = 5  # seconds


class AnswerBody(Section):
    question: int = Field(description="Its `id`")
    answer: str | StrictInt | StrictFloat = Field(description="Shares, or dollars as a decimal string")


class ControlBody(Section):
    action: Literal["retry", "skip", "pause", "resume"]
    case: int | None = Field(None, description="For a retry or a skip. In the guided mode, by default the present one")


def _run(request: Request) -> Certification:
    if (run := exchange_of(request).certification) is None:
        raise NotFound("no certification is running: start one with `sandbook certify`")
    return run


@router.get("/api/v1/certification")
async def certification(
    request: Request,
    after: Annotated[
        int | None, Query(description="Wait up to 5 s for a prompt or question with a higher id, or the end")
    ] = None,
) -> dict[str, Any]:
    """The present prompt or questions, and each case's verdict so far."""
    if after is not None:
        await _run(request).next_prompt(after, _LONGEST_WAIT)
    return _run(request).progress()


@router.post("/api/v1/certification/answers", status_code=204)
async def answer_question(request: Request, body: AnswerBody) -> None:
    """Attest a figure from the client's own records. A wrong one fails its case."""
    _run(request).answer(body.question, str(body.answer))


@router.post("/api/v1/certification/control", status_code=204)
async def control_certification(request: Request, body: ControlBody) -> None:
    """Try a case again, skip it, or pause or resume the run."""
    _run(request).control(body.action, body.case)
