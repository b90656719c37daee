"""Teach the segmenter from labels, and retrain the shipped one."""
