"""The napari plugin. It offers no names of its own: all that it does is a call of `workflows` or `validation`."""

__all__: list[str] = []
