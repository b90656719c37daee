"""The panel's tabs, one for each stage of a study."""
