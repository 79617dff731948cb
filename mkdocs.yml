site_name: perceptlab
site_description: Online experiments on how people perceive charts
strict: true
use_directory_urls: false  # so that the site can be read from a folder, without a server
exclude_docs: |
  /tools/*
  !/tools/manual.css
hooks: [docs/tools/hooks.py]
extra_css: [tools/manual.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # the reader's own fonts: nothing is fetched from another site
  palette: { primary: custom, accent: custom }
  features: [navigation.footer, content.code.copy, search.highlight]
extra:
  generator: false

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }  # GitHub's anchors

# A page under repository/ is a file outside docs/. See docs/tools/hooks.py.
nav:
  - Overview: index.md
  - Start:
      - start/install.md
      - start/first-study.md
      - start/own-charts.md
      - start/choosing.md
  - Design:
      - design/study-file.md
      - design/images.md
      - design/psychophysics.md
      - design/vector-charts.md
      - design/lineups.md
      - design/forms.md
      - design/marks.md
      - design/timing.md
      - design/own-pages.md
      - design/own-experiment.md
      - design/screens.md
      - design/slow-connections.md
      - Published studies:
          - studies/index.md
          - studies/sine-adjustment.md
          - studies/lie-factor.md
          - studies/gestalt-lineup.md
          - studies/gridlines.md
          - studies/correlation-jnd.md
          - studies/correlation-bisection.md
          - studies/common-angle.md
          - studies/visual-aptitude.md
          - studies/hops.md
          - studies/proportions.md
          - studies/regression-by-eye.md
          - studies/you-draw-it.md
  - Pilot:
      - pilot/piloting.md
      - pilot/effects.md
      - pilot/power.md
  - Recruit:
      - recruit/recruiting.md
      - recruit/prolific.md
      - recruit/other-recruiters.md
      - recruit/dashboard.md
      - recruit/changing-a-study.md
      - recruit/paying.md
      - recruit/quality.md
      - recruit/programs.md
      - recruit/privacy.md
  - Analyse:
      - analyse/data.md
      - analyse/plan.md
      - analyse/exclusions.md
      - analyse/comparisons.md
      - analyse/calibration.md
      - analyse/rescoring.md
      - analyse/tables.md
      - analyse/correct.md
      - analyse/ribbons.md
  - Host:
      - host/going-live.md
      - host/accounts.md
      - host/uploading.md
      - host/running-a-server.md
  - Reference:
      - reference/study-file.md
      - reference/commands.md
      - reference/python-api.md
      - reference/performance.md
      - reference/architecture.md
      - repository/CONTRIBUTING.md
      - repository/CHANGELOG.md
