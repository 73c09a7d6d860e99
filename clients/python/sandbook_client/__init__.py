"""A typed client for Sandbook's control API, clock and report, and the means to start a lab."""

from sandbook_client.errors import Refused, RunFailed, SandbookError
from sandbook_client.lab import Lab
from sandbook_client.launch import LocalLab, start_lab
from sandbook_client.reports import Report

__all__ = ["Lab", "LocalLab", "Refused", "Report", "RunFailed", "SandbookError", "start_lab"]
