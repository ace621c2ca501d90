"""From files and frames to values, and from values to a verdict."""

from onboard_models.forwarding import forward_moved_names

forward_moved_names(__name__)
