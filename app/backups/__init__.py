"""Backing up the whole database to one file, and restoring it on SQLite or PostgreSQL."""
