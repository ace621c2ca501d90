"""Work on files alone, with no server or database: what the command line and the Python package share."""
