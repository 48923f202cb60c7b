"""Workers that tick as they do in operation, as far as heartbeats go."""

from datetime import timedelta

from portal.activation.heartbeats import beating
from settlement.periods import to_utc
from tests.activation import NOON


def at(minutes, seconds=0):
    """That long after NOON."""
    return to_utc(NOON) + timedelta(minutes=minutes, seconds=seconds)


def miss_heartbeat(sent_at):
    """Send the heartbeats that are due, and run on until their two minutes are over."""
    for minutes in range(3):
        beating.beat(sent_at + timedelta(minutes=minutes))
