"""Carrying frames to and from a modem. It knows no database, so the virtual satellite shares it."""
