"""Lockstep: a clock that waits for FIX clients, through nothing but their answers to TestRequests."""
