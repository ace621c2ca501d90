"""Stopping work at its worst moment, so that a fault is sure to land there, however busy the machine is.

A hurdle is a trigger in the test's own database. While it is up, the statement that it watches waits.
"""

import psycopg

_STATEMENTS = {
    "frame": "INSERT ON frames FOR EACH ROW WHEN (NEW.spacecraft_id = {forwarded})",
    "second block of a file": "UPDATE ON readings FOR EACH ROW WHEN (NEW.blocks = 2)",
    "verdict": "INSERT ON validation_series FOR EACH ROW",
    "chunk that has left": """UPDATE ON firmware_transfers FOR EACH ROW WHEN (
        NEW.batches = OLD.batches AND NEW.due_at > OLD.due_at
        AND (NEW.progress_json::json ->> 'chunks_sent')::int > 0)""",
    "command that has left": "UPDATE ON sendings FOR EACH ROW WHEN (NEW.has_left AND NOT OLD.has_left)",
}
_NUMBERS = {name: number for number, name in enumerate(_STATEMENTS, 1)}
_FUNCTION = """
CREATE OR REPLACE FUNCTION hurdle() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
    PERFORM pg_advisory_xact_lock_shared(0, TG_ARGV[0]::int);
    RETURN NULL;
END $$"""


class Hurdles:
    """They are the locks of one connection, so they also fall with the database."""

    def __init__(self, url, forwarded):
        """`forwarded` is the spacecraft whose frames meet one."""
        self._connection = psycopg.connect(url, autocommit=True)
        if not self._ask("SELECT to_regproc('hurdle')"):
            self._connection.execute(_FUNCTION)
            for name, number in _NUMBERS.items():
                statement = _STATEMENTS[name].format(forwarded=forwarded)
                self._connection.execute(
                    f"CREATE TRIGGER hurdle_{number} AFTER {statement} EXECUTE FUNCTION hurdle({number})"
                )

    def put_up(self, *names):
        for name in names:
            self._ask("SELECT pg_advisory_lock(0, %s)", _NUMBERS[name])

    def take_down(self, name):
        assert self._ask("SELECT pg_advisory_unlock(0, %s)", _NUMBERS[name])

    def hold(self, *names):
        """Whether work waits at each."""
        waiting = "SELECT array_agg(objid::int) FROM pg_locks WHERE objsubid = 2 AND NOT granted"
        return {_NUMBERS[name] for name in names} <= {*(self._ask(waiting) or ())}

    def has_in_line(self, name, application):
        """Whether that application is next for a lock of the work that waits here."""
        query = """SELECT count(*) FROM pg_locks held, pg_stat_activity behind
            WHERE objsubid = 2 AND objid = %s AND NOT granted
            AND application_name = %s AND held.pid = ANY(pg_blocking_pids(behind.pid))"""
        return self._ask(query, _NUMBERS[name], application) > 0

    def close(self):
        self._connection.close()

    def _ask(self, query, *values):
        return self._connection.execute(query, values).fetchone()[0]
