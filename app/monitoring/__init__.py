"""What the service tells those who run it: logs, metrics, readiness and a pulse."""
