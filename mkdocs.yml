site_name: napari-mtem
theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from the network
use_directory_urls: false  # so that the pages also open from a folder
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - index.md
  - Tasks: [ground-truth.md, tuning.md, teaching.md, plates.md, letters.md, identifying.md, figures.md, manuscripts.md, matching.md, saving.md, batch.md]
  - Reference: [keys.md, glossary.md, formats.md, method.md, accuracy.md, api.md]
  - For contributors: [architecture.md, data.md]
