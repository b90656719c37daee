"""Train the U-Nets with PyTorch. Nothing here is imported to measure an image."""
