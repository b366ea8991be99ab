site_name: Cutstream
site_description: Planning under uncertainty by Benders decomposition on Ray
strict: true
# The built pages open from disk, and request nothing from other hosts.
use_directory_urls: false
theme:
  name: mkdocs
  highlightjs: false

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., core, problems, workers, master, services, api]
          options:
            preload_modules: [cutstream_core, cutstream_problems]
            allow_inspection: false
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            filters: ["!^_", "!^(model_config|load|paths)$"]
            show_bases: false
            show_if_no_docstring: true
            show_labels: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

nav:
  - Home: index.md
  - Tutorial: tutorial/first-decision.md
  - Guides:
      - guides/own-model.md
      - guides/python.md
      - guides/sampling.md
      - guides/tuning.md
      - guides/server.md
      - guides/deployment.md
  - Reference:
      - reference/settings.md
      - reference/input-files.md
      - reference/smps.md
      - reference/http.md
      - reference/package.md
      - Kinds of problem:
          - reference/two-stage.md
          - reference/facility.md
          - reference/choice.md
          - reference/covering.md
          - reference/hub.md
          - reference/network-design.md
          - reference/logit.md
  - Explanation:
      - explanation/architecture.md
      - explanation/families.md
      - explanation/numerics.md
      - explanation/when-not-to-use.md
  - Benchmarks: benchmarks.md
