"""The queue of background work, kept in the database. `app.workers` runs it."""
