"""Running many tasks: in parallel, from seeds of their own, into a folder that a later run can resume."""
