"""Versions of an algo, each run on many seeds or days in labs of their own, and compared in pairs."""
