version: "2"
linters:
  default: standard
  enable: [bodyclose, copyloopvar, errorlint, gocritic, gocyclo, intrange, misspell, nilerr, nolintlint, revive, unconvert, unparam, usestdlibvars]
  settings:
    gocyclo:
      min-complexity: 20
    misspell:
      ignore-rules: [indicativo, organizacion] # a Spanish roster's headers
  exclusions:
    presets: [std-error-handling]
formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/mcptt-operator/mcptt-operator]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
