"""The service and the command line."""

from onboard_models.forwarding import forward_moved_names

forward_moved_names(__name__)
