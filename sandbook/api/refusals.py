"""Every error leaves the API in one form: its status, and `{"reason": ...}`."""

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from pydantic import BaseModel
from starlette.exceptions import HTTPException

from config.errors import BadInput
from config.problems import first_problem, locate, model_in
from matching.commands import Conflict, NotFound, Refused
from matching.core import Stopped
from sandbook.text import printable

_LONGEST_REASON = 600
_STATUSES: dict[type[Exception], int] = {NotFound: 404, Conflict: 409, Refused: 400, BadInput: 400, Stopped: 503}


class Refusal(BaseModel):
    reason: str


def refusal(status: int, reason: str) -> JSONResponse:
    headers = {"WWW-Authenticate": "Bearer"} if status == 401 else None
    return JSONResponse({"reason": printable(reason[:_LONGEST_REASON])}, status, headers)


def install(app: FastAPI) -> None:
    for kind in (*_STATUSES, HTTPException, RequestValidationError):
        app.add_exception_handler(kind, _answer)


async def _answer(request: Request, error: Exception) -> JSONResponse:
    if isinstance(error, RequestValidationError):
        return refusal(422, _describe(request, error))
    if isinstance(error, HTTPException):
        unrouted = error.detail in ("Not Found", "Method Not Allowed")
        reason = (
            f"there is no call {request.method} {request.url.path}: see /openapi.json" if unrouted else error.detail
        )
        return refusal(error.status_code, reason)
    status = next(status for kind, status in _STATUSES.items() if isinstance(error, kind))
    return refusal(status, f"trading has stopped: {error}" if isinstance(error, Stopped) else str(error))


def _describe(request: Request, error: RequestValidationError) -> str:
    problem = first_problem(error.errors())
    where, *location = problem["loc"]
    if problem["type"] == "json_invalid":
        return f"the body is not JSON: {problem['ctx']['error']}"
    if where != "body":
        return f"{location[0]}: {locate({**problem, 'loc': ()}, None)[1]}"
    if not location and problem["type"] != "value_error":
        return "the body must be a JSON object"
    body = request.scope["route"].body_field
    key, cause = locate({**problem, "loc": location}, model_in(body.field_info.annotation))
    return f"{key}: {cause}" if key else cause
