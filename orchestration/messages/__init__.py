"""Telling people and programs: events, the outbox in which they wait, and the channels that carry them."""
