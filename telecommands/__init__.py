"""From an operator's intent to the bytes that are uplinked."""

from onboard_models.forwarding import forward_moved_names

forward_moved_names(__name__)
