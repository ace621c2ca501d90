"""A package, so that its tests can share one Chromium that ends with the last of them."""
