"""Links to a spacecraft, and the gateway that sends and archives through them."""
