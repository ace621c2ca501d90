"""The kinds of sensor, one a module. `registry` lists them, and `kind` says what each must give."""
