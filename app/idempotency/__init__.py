"""A POST that is repeated with the same `Idempotency-Key` is done once."""
