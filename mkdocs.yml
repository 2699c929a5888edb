site_name: skmonitor
theme: readthedocs
nav:
  - index.md
  - guide.md
  - production.md
  - data.md
  - compare.md
  - pipelines.md
  - tuning.md
  - components.md
  - plots.md
  - checkpoints.md
  - spark.md
  - migrating.md
  - changelog.md
  - method.md
  - api.md
  - benchmarks.md
  - architecture.md
validation:
  omitted_files: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            heading_level: 3
            inherited_members: true
            merge_init_into_class: true
            show_bases: false
            show_root_heading: true
            show_source: false
