"""The matching engine: a pure state machine from commands to events, and the asyncio core that drives it."""
