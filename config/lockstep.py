"""Settings of lockstep, in which the clock waits for clients."""

from pydantic import Field, field_validator

from config.base import Section
from config.sessions import CompId


class LockstepSettings(Section):
    """The `[lockstep]` table. `--lockstep`, or a plain `lockstep` key, gives its `sessions`."""

    sessions: tuple[CompId, ...] = ()
    latency_us: int = Field(200, ge=0, le=60_000_000)
    jitter_us: int = Field(0, ge=0, le=60_000_000)
    tick_ms: int = Field(1_000, ge=1, le=86_400_000)
    quiet_ms: float = Field(0, ge=0, le=60_000)
    timeout_seconds: float = Field(30, ge=0, le=86_400)  # 0 waits for ever
    max_messages: int = Field(10_000, ge=10, le=100_000)  # from one session at one moment, or on their way at once

    @field_validator("sessions", mode="before")
    @classmethod
    def _refuse_a_version(cls, names: object) -> object:
        for name in names if isinstance(names, list | tuple) else ():
            if isinstance(name, str) and ":" in name:
                raise ValueError("expected a CompID alone: give its FIX version with --session, as --session ALGO:4.4")
        return names
