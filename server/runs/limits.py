"""Limits on the size and number of requests. Each is far above what a real participant needs."""

BODY_BYTES = 1_000_000
NESTING = 8
EVENTS_PER_REQUEST = 200
PAYLOAD_CHARS = 4_000
"""The largest payload of an event other than an answer. An answer's size is limited by its widget."""
PROVENANCE_CHARS = 100_000
EVENTS_PER_PARTICIPANT = 200_000
ARRIVALS_PER_ADDRESS_HOUR = 1_000
