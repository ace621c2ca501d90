"""Where each released name that has moved is now. `onboard_models.forwarding` keeps the old ones working.

A module is written `package.module`, and takes its submodules along. A name in one is `package.module:name`.
The left side is spelt as it was released, and the right side as it is today.
"""

MOVED: dict[str, str] = {}
