"""What a spacecraft computes and speaks: arrays in, arrays out."""

from onboard_models.forwarding import forward_moved_names

forward_moved_names(__name__)
