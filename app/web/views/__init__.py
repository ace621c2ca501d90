"""What the pages show, worked out from the records: words, orders and drawings. No route is here."""
