# napari.yaml again, for this part installed alone: napari wants a plugin named as its distribution is.
name: angioglyph-viewer
display_name: angioglyph
contributions:
  commands:
    - {id: angioglyph-viewer.read, title: Open results or a network, python_name: "angioglyph.viewer.reader:reader_for"}
    - {id: angioglyph-viewer.panel, title: Vessel networks, python_name: "angioglyph.viewer.panel:Panel"}
  readers:
    - command: angioglyph-viewer.read
      accepts_directories: true
      filename_patterns: ["*.npz", "*.vtp", "*.dat", "*.am", "*.swc", "*.graphml", "*.csv"]
  widgets:
    - {command: angioglyph-viewer.panel, display_name: Vessel networks}
