version: "2"
linters:
  default: standard
  enable: [errorlint, misspell, revive, unconvert]
  exclusions:
    presets: [std-error-handling]
    rules:
      # avo is made to be dot-imported, so that a generator reads like assembly.
      - linters: [revive]
        text: dot-imports
        source: github.com/mmcloughlin/avo
formatters:
  enable: [gofmt]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
