"""Segmentation by a U-Net, which onnxruntime runs."""
