"""The web application: every route and page behind one gate, and the process that serves it."""
