"""The state of each spacecraft at a glance."""
