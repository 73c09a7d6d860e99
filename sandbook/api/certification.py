"""The certification in progress, for scripts that follow its prompts."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Request

from matching.commands import NotFound
from sandbook.api.access import exchange_of

router = APIRouter(tags=["certification"])

_LONGEST_WAIT = 5  # seconds


@router.get("/api/v1/certification")
async def certification(
    request: Request,
    after: Annotated[int | None, Query(description="Wait up to 5 s for a prompt with a higher id, or the end")] = None,
) -> dict[str, Any]:
    """The present prompt, and each case's verdict so far."""
    progress = exchange_of(request).certification
    if progress is None:
        raise NotFound("no certification is running: start one with `sandbook certify`")
    if after is not None:
        await progress.next_prompt(after, _LONGEST_WAIT)
    answer: dict[str, Any] = progress.progress()
    return answer
