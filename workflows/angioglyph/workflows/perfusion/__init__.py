"""The workflow of `flow`, and its report."""
