"""Typed settings, and the shipped lab, fee schedules and routing tables."""
