"""A U-Net as a `model.onnx`: the graph, its weights under PyTorch's names, and a record of how it was made."""

import json
from collections.abc import Mapping
from typing import Any

import onnx
import torch
from onnx import numpy_helper

from angioglyph.imaging.segmentation.learned.inputs import SLABS, STRIDE
from angioglyph.imaging.segmentation.learned.model import FORMAT, FORMAT_VERSION, Model
from angioglyph.imaging.training.unet import UNet


def exported(network: UNet, ndim: int, record: Mapping[str, Any]) -> bytes:
    """The file of a network that was trained from scratch."""
    network = network.folded().to(memory_format=torch.contiguous_format)
    sides = {2: STRIDE * torch.export.Dim("rows"), 3: STRIDE * torch.export.Dim("columns")}
    program = torch.onnx.export(
        network.eval(),
        (torch.zeros(1, len(SLABS[ndim]), 4 * STRIDE, 5 * STRIDE),),
        input_names=["grey"],
        output_names=["vessel", "polarity"],
        dynamic_shapes=(sides,),
        opset_version=18,
        verbose=False,
    )
    assert program is not None
    file = program.model_proto
    # The exporter notes each node's source line, with the paths of the machine that it ran on.
    for part in (file.graph, *file.graph.node, *file.graph.input, *file.graph.output, *file.graph.initializer):
        part.ClearField("metadata_props")
    file.graph.ClearField("value_info")
    file.ir_version = 8  # the oldest for this operator set, so that older runtimes read it
    return _with_record(file, {"ndim": ndim, **record})


def network_of(model: Model) -> UNet:
    """A model's network, to train further."""
    network = UNet(model.ndim).folded()
    stored = {tensor.name: tensor for tensor in onnx.load_from_string(model.content).graph.initializer}
    network.load_state_dict({name: torch.tensor(numpy_helper.to_array(stored[name])) for name in network.state_dict()})
    return network


def updated(model: Model, network: UNet, record: Mapping[str, Any]) -> bytes:
    """A model's file, with this network's weights and a new record."""
    file, weights = onnx.load_from_string(model.content), network.state_dict()
    for tensor in file.graph.initializer:
        if tensor.name in weights:
            tensor.CopyFrom(numpy_helper.from_array(weights[tensor.name].cpu().numpy(), tensor.name))
    return _with_record(file, {"ndim": model.ndim, **record})


def _with_record(file: onnx.ModelProto, record: Mapping[str, Any]) -> bytes:
    header = {"format": FORMAT, "format_version": str(FORMAT_VERSION), "record": json.dumps(record)}
    onnx.helper.set_model_props(file, header)
    return bytes(file.SerializeToString())
