site_name: pfca
site_description: Formal concept analysis on encrypted data
use_directory_urls: false # so the pages also open without a web server
theme:
  name: readthedocs
  highlightjs: false # which would load a script from another site
  navigation_depth: 2
plugins: [search]
markdown_extensions: [footnotes]
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Contents: index.md
  - Tutorials:
      - tutorials/first-lattice.md
      - tutorials/rented-machine.md
      - tutorials/study.md
  - How to:
      - how-to/deploy.md
      - how-to/add-workers.md
      - how-to/operate.md
      - how-to/join-tables.md
      - how-to/paper.md
  - Reference:
      - reference/input.md
      - reference/study-files.md
      - reference/output.md
      - Commands: reference/commands.md
      - Python: reference/python.md
      - HTTP: reference/http.md
      - Settings: reference/settings.md
      - reference/releases.md
      - reference/older-options.md
      - reference/glossary.md
  - Explanation:
      - explanation/security.md
      - explanation/architecture.md
      - explanation/associations.md
      - explanation/performance.md
