"""The program: command line, wiring, journal, control API, console, scenarios and reports."""
