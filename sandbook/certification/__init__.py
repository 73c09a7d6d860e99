"""Certification of a FIX client: numbered cases, judged only by what the client puts on the wire."""
