"""Scenario files: orders, market events, time steps and expectations, written in YAML."""
