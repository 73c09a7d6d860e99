"""The report of the present run. A child process replays the journal, so trading goes on meanwhile."""

import asyncio
import sys
from pathlib import Path
from typing import Any

from fastapi import APIRouter, Request, Response
from msgspec import json

from matching.commands import Conflict
from sandbook.api.access import exchange_of

router = APIRouter(tags=["exchange"])


@router.get("/api/v1/report", response_model=dict[str, Any])
async def get_report(request: Request) -> Response:
    """What `sandbook report --run N --json` gives for the run since the last reset."""
    exchange = exchange_of(request)
    if not exchange.journal:
        raise Conflict("a report is made from the journal, and this exchange keeps none: start it without --ephemeral")
    async with request.app.state.one_report:
        exchange.core.flush()
        every_run = await _replay(exchange.settings.data_dir)
    return Response(json.encode(_last_run(json.decode(every_run))), media_type="application/json")


async def _replay(data_dir: Path) -> bytes:
    command = (sys.executable, "-P", "-m", "sandbook", "report", "--json", "-", "--", data_dir)
    pipe = asyncio.subprocess.PIPE
    child = await asyncio.create_subprocess_exec(*command, stdin=asyncio.subprocess.DEVNULL, stdout=pipe, stderr=pipe)
    try:
        output, errors = await child.communicate()
    finally:
        if child.returncode is None:  # the exchange is stopping
            child.kill()
    if child.returncode:
        raise Conflict(f"no report could be made: {errors.decode(errors='replace').strip()[-500:]}")
    return output


def _last_run(report: dict[str, Any]) -> dict[str, Any]:
    run = report["runs"][-1]
    parents = [parent for parent in report["parents"] if parent["run"] == run["run"]]
    return report | {key: run[key] for key in run.keys() & report.keys()} | {"runs": [run], "parents": parents}
