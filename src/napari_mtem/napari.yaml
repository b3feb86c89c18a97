name: napari-mtem
display_name: napari-mtem  # equal to the name, or the menu and `mtem view` would each open a panel of their own
visibility: public
categories: [Annotation, Segmentation, IO]
contributions:
  commands:
    - {id: napari-mtem.read, title: Open a multispectral fragment, python_name: "napari_mtem.plugin.contributions.reader:get_reader"}
    - {id: napari-mtem.sample, title: Synthetic fragment, python_name: "napari_mtem.plugin.contributions.sample:sample_layers"}
    - {id: napari-mtem.panel, title: MTEM panel, python_name: "napari_mtem.plugin.contributions.docks:Panel"}
    - {id: napari-mtem.tuning, title: Percentile tuning, python_name: "napari_mtem.plugin.contributions.docks:TuningDock"}
    - {id: napari-mtem.stages, title: EM stages, python_name: "napari_mtem.plugin.contributions.docks:StagesDock"}
    - {id: napari-mtem.spectra, title: Spectra, python_name: "napari_mtem.plugin.contributions.docks:SpectraDock"}
    - {id: napari-mtem.photographs, title: Other photographs, python_name: "napari_mtem.plugin.contributions.docks:OtherPhotographsDock"}
    - {id: napari-mtem.manuscript, title: Manuscript, python_name: "napari_mtem.plugin.contributions.docks:ManuscriptDock"}
    - {id: napari-mtem.write_annotation, title: Save the annotation, python_name: "napari_mtem.plugin.contributions.writer:write_annotation"}
    - {id: napari-mtem.write_masks, title: Export masks, python_name: "napari_mtem.plugin.contributions.writer:write_masks"}
    - {id: napari-mtem.write_picture, title: Export the picture, python_name: "napari_mtem.plugin.contributions.writer:write_picture"}
    - {id: napari-mtem.write_labels, title: Export labels, python_name: "napari_mtem.plugin.contributions.writer:write_labels"}
    - {id: napari-mtem.write_ink, title: Export ink, python_name: "napari_mtem.plugin.contributions.writer:write_ink"}
    - {id: napari-mtem.write_cutout, title: Export the cut-out, python_name: "napari_mtem.plugin.contributions.writer:write_cutout"}
    - {id: napari-mtem.write_wkt, title: Export WKT, python_name: "napari_mtem.plugin.contributions.writer:write_wkt"}
    - {id: napari-mtem.write_geojson, title: Export GeoJSON, python_name: "napari_mtem.plugin.contributions.writer:write_geojson"}
  readers:
    - command: napari-mtem.read
      accepts_directories: true
      filename_patterns: ["*.mtem", "*.mtms", "*.tif", "*.tiff", "*.ptif", "*.btf", "*.png", "*.jpg", "*.jpeg", "*.jpe", "*.jfif",
        "*.jp2", "*.j2k", "*.j2c", "*.jpc", "*.jpf", "*.jpx", "*.jph", "*.jhc",
        "*.webp", "*.avif", "*.bmp", "*.gif", "*.hdr"]
  # The double extensions leave plain .png and .tif to napari's own writers.
  writers:
    - command: napari-mtem.write_annotation
      display_name: annotation
      filename_extensions: [".mtem"]
      layer_types: &any ["image*", "labels*", "shapes*", "points*", "vectors*", "surface*", "tracks*"]
    - {command: napari-mtem.write_masks, display_name: masks in QSD's layout, filename_extensions: [".masks"], layer_types: *any}
    - {command: napari-mtem.write_picture, display_name: red-green-blue picture, filename_extensions: [".picture.png"], layer_types: *any}
    - {command: napari-mtem.write_labels, display_name: label TIFF, filename_extensions: [".labels.tif"], layer_types: *any}
    - {command: napari-mtem.write_ink, display_name: black ink on white, filename_extensions: [".ink.png"], layer_types: *any}
    - {command: napari-mtem.write_cutout, display_name: fragment cut out, filename_extensions: [".cutout.png"], layer_types: *any}
    - {command: napari-mtem.write_wkt, display_name: outlines as WKT, filename_extensions: [".wkt"], layer_types: *any}
    - {command: napari-mtem.write_geojson, display_name: outlines as GeoJSON, filename_extensions: [".geojson"], layer_types: *any}
  sample_data:
    - {command: napari-mtem.sample, key: synthetic, display_name: Synthetic scroll fragment (12 bands)}
  widgets:
    - {command: napari-mtem.panel, display_name: Panel}
    - {command: napari-mtem.tuning, display_name: Percentile tuning}
    - {command: napari-mtem.stages, display_name: EM stages}
    - {command: napari-mtem.spectra, display_name: Spectra}
    - {command: napari-mtem.photographs, display_name: Other photographs}
    - {command: napari-mtem.manuscript, display_name: Manuscript}
  menus:
    napari/layers/segment:
      - command: napari-mtem.panel
    napari/layers/measure:
      - command: napari-mtem.spectra
