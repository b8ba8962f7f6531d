version: "2"

run:
  build-tags: [interop, cluster, bench, compat]

linters:
  default: standard
  enable:
    - bidichk
    - bodyclose
    - copyloopvar
    - depguard
    - durationcheck
    - errorlint
    - exptostd
    - gocheckcompilerdirectives
    - gocognit
    - gocritic
    - godox
    - intrange
    - loggercheck
    - makezero
    - misspell
    - modernize
    - nilnesserr
    - nolintlint
    - nosprintfhostport
    - reassign
    - revive
    - unconvert
    - usestdlibvars
    - usetesting
    - wastedassign
  settings:
    # Imports point one way: cmd, then services and apps, then connector, then internal, then proto and schema.
    depguard:
      rules:
        services-and-apps:
          files: ["${base-path}/services/**", "${base-path}/apps/**", "!$test"]
          deny:
            - {pkg: ecl.example/ecl/services/ca$, desc: call another service by gRPC or SOAP}
            - {pkg: ecl.example/ecl/services/laa$, desc: call another service by gRPC or SOAP}
            - {pkg: ecl.example/ecl/services/registry$, desc: call another service by gRPC or SOAP}
            - {pkg: ecl.example/ecl/services/provider$, desc: call another service by gRPC or SOAP}
            - {pkg: ecl.example/ecl/services/client-edge$, desc: call another service by gRPC or SOAP}
            - {pkg: ecl.example/ecl/apps/portal$, desc: only cmd may import an app}
            - {pkg: ecl.example/ecl/apps/sru-gateway$, desc: only cmd may import an app}
        connector:
          files: ["${base-path}/connector/**", "!$test"]
          deny:
            - {pkg: ecl.example/ecl/services, desc: services import the connector}
            - {pkg: ecl.example/ecl/apps, desc: apps import the connector}
        internal:
          files: ["${base-path}/internal/**", "!$test"]
          deny:
            - {pkg: ecl.example/ecl/services, desc: services import internal packages}
            - {pkg: ecl.example/ecl/apps, desc: apps import internal packages}
            - {pkg: ecl.example/ecl/connector, desc: the connector imports internal packages}
        contracts:
          files: ["${base-path}/proto/**", "${base-path}/schema/**", "!$test"]
          deny:
            - {pkg: ecl.example/ecl, desc: contracts depend on nothing of ours}
    errcheck:
      exclude-functions: [fmt.Fprint, fmt.Fprintf, fmt.Fprintln]
    gocognit:
      min-complexity: 30
    govet:
      enable: [nilness, unusedwrite]
    nolintlint:
      require-explanation: true
      require-specific: true
    revive:
      rules:
        - name: context-keys-type
        - name: dot-imports
        - name: early-return
        - name: error-naming
        - name: error-return
        - name: exported
          arguments: [disableChecksOnMethods, disableChecksOnConstants, disableStutteringCheck]
        - name: file-length-limit
          arguments: [{max: 500}]
        - name: indent-error-flow
        - name: package-comments
        - name: receiver-naming
        - name: superfluous-else
        - name: time-equal
        - name: var-declaration
        - name: var-naming
          arguments: [[], [], [{skipPackageNameChecks: true}]]
    usetesting:
      context-background: false # Cleanup functions outlive t.Context.
      os-mkdir-temp: false
  exclusions:
    rules:
      - linters: [errcheck]
        source: '^\s*(defer |t\.Cleanup\(|tb\.Cleanup\(|b\.Cleanup\().*Close\('
      - linters: [gocognit]
        path: _test\.go$

formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [ecl.example/ecl]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
