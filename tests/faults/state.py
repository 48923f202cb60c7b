"""All that a market has stored, less what differs between two runs of the same story."""

import json
import re
from collections import Counter

_TABLES = """
    SELECT table_name, array_agg(column_name::text) FROM information_schema.columns
    WHERE table_schema = 'public' AND table_name !~ '^(django|auth|monitoring)_'
    GROUP BY table_name
"""
_LEFT_OUT = re.compile(
    "|".join(
        [
            # A transaction that is rolled back uses up ids. Those of the companies are older.
            r"id|(?!party_|giver_|receiver_).*_id|url|key",
            r"mrid",  # Random.
            # What a fault may change: when work was done, and at which attempt.
            r".*_at|at|answer_by|attempts",
        ]
    )
)


def _is_compared(table, column):
    # A message's XML holds its random id, and its summary says the rest.
    return not (_LEFT_OUT.fullmatch(column) or (table, column) == ("exchange_message", "content"))


def read_state(database):
    """Return the rows of each table, counted."""
    selects = []
    for table, columns in database.execute(_TABLES):
        kept = ", ".join(f'"{name}"' for name in columns if _is_compared(table, name))
        selects.append(f"SELECT '{table}', to_json(kept) FROM (SELECT {kept} FROM {table}) kept")
    state = {}
    for table, row in database.execute(" UNION ALL ".join(selects)):
        state.setdefault(table, Counter())[json.dumps(row, sort_keys=True)] += 1
    return state


def differences(state, expected):
    """Return the rows that are missing and those that are extra, by table."""
    found = {}
    for table in sorted({*state, *expected}):
        rows, wanted = state.get(table, Counter()), expected.get(table, Counter())
        if rows != wanted:
            found[table] = tuple(
                [json.loads(row) for row in sorted(some.elements())]
                for some in (wanted - rows, rows - wanted)
            )
    return found
