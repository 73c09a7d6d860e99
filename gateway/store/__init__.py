"""The outbound store: every session's sequence numbers and sent messages, in one log that knows no protocol."""
