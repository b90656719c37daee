name: angioglyph
display_name: angioglyph
contributions:
  commands:
    - {id: angioglyph.read, title: Open results or a network, python_name: "angioglyph.viewer.reader:reader_for"}
    - {id: angioglyph.panel, title: Vessel networks, python_name: "angioglyph.viewer.panel:Panel"}
  readers:
    - command: angioglyph.read
      accepts_directories: true
      filename_patterns: ["*.npz", "*.vtp", "*.dat", "*.am", "*.swc", "*.graphml", "*.csv"]
  widgets:
    - {command: angioglyph.panel, display_name: Vessel networks}
