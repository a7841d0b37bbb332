-- Each attempt at a task's node that this agent has begun. None is begun twice.
CREATE TABLE task_runs (
    task    TEXT NOT NULL,
    node    INTEGER NOT NULL,
    attempt INTEGER NOT NULL,
    PRIMARY KEY (task, node, attempt)
) STRICT;

-- Fetches that have not ended, to be taken up after a restart.
CREATE TABLE fetches (
    id      INTEGER PRIMARY KEY,
    dataset TEXT NOT NULL,
    -- WKT, when only a region is wanted.
    region  TEXT,
    -- An agent's name or id, when only that holder may be asked.
    sender  TEXT
) STRICT;
