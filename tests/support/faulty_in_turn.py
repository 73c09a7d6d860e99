"""Run as a program: one QuickFIX client that is, for each case, the faulty variant that the case should catch.

An exchange and a logon for each variant would take ten times as long.
"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[2] / "examples"))

import reference_client
from faulty_clients import VARIANTS

BY_CASE = {variant.caught_by: variant for variant in VARIANTS.values()}


def main():
    client = None
    real_fetch = reference_client.fetch

    def first_variant(options):
        nonlocal client
        client = BY_CASE[min(BY_CASE)](options)
        return client

    def fetch(options, after):
        state = real_fetch(options, after)
        if client and state["prompt"]:
            client.__class__ = BY_CASE[state["prompt"]["case"]]
        return state

    reference_client.fetch = fetch
    return reference_client.main(reference_client.argument_parser().parse_args(), first_variant)


if __name__ == "__main__":
    sys.exit(main())
