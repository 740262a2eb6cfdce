# The manual as a site. `scripts/site` builds it, and docs/development.md says how the pieces fit.
site_name: gsdec-gpu
site_description: Near-ML decoding and error-rate simulation of Reed-Muller codes, on CPUs and GPUs
site_dir: build/site
strict: true
# Pages are plain .html files, so the site also works from a folder. Only its search needs a server.
use_directory_urls: false

theme:
  name: material
  font: false
  features: [navigation.footer, navigation.sections]
  palette:
    - {media: "(prefers-color-scheme: light)", scheme: default}
    - {media: "(prefers-color-scheme: dark)", scheme: slate}

nav:
  - Overview: index.md
  - Installing: install.md
  - Tutorial: tutorial.md
  - Using it:
      - Codes: codes.md
      - Channels: channels.md
      - Choosing a decoder: decoders.md
      - Costs and lists: costs.md
      - Simulation: simulation.md
      - Very low error rates: rare-errors.md
      - Comparing decoders: comparing.md
      - Figures: figures.md
      - Results files: results.md
      - Frame files: files.md
      - Using Python: python.md
      - GPUs: gpu.md
  - Reference:
      - Conventions: conventions.md
      - Command line: command-line.md
      - API reference: api.md
      - Performance: performance.md
      - References: references.md
  - How it works:
      - The decoders: algorithm.md
      - The ensemble: ensemble.md
      - The rare-error methods: rare-methods.md
      - Architecture: architecture.md
      - The kernels: kernels/README.md
  - Notebooks:
      - notebooks/1_first_decode.ipynb.md
      - notebooks/2_the_walk.ipynb.md
      - notebooks/3_parallel_step.ipynb.md
      - notebooks/4_rare_errors.ipynb.md
      - notebooks/5_product_code.ipynb.md
      - notebooks/6_hosted_gpu.ipynb.md
      - notebooks/7_polar_codes.ipynb.md
  - Working on it:
      - Contributing: CONTRIBUTING.md
      - Development: development.md

extra_css: [site.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

hooks: [scripts/site_pages.py, scripts/site_formulas.py]

markdown_extensions:
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_section_style: list
            docstring_options: {warn_missing_types: false, returns_multiple_items: false}
            filters: ["!^_", "!^(backend_factory|subject|plan)$"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
