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
        # The folders of internal/, as docs/architecture.md draws them. Each imports only itself and
        # those in lower rows, and so do its tests.
        internal-base:
          files: ["${base-path}/internal/base/**"]
          list-mode: lax
          allow: [ecl.example/ecl/internal/base]
          deny: &higher [{pkg: ecl.example/ecl/internal, desc: that folder is not below this one in docs/architecture.md}]
        internal-xml:
          files: ["${base-path}/internal/xml/**"]
          list-mode: lax
          allow: [ecl.example/ecl/internal/xml, ecl.example/ecl/internal/base]
          deny: *higher
        internal-soap:
          files: ["${base-path}/internal/soap/**"]
          list-mode: lax
          allow:
            - ecl.example/ecl/internal/soap
            - ecl.example/ecl/internal/xml
            - ecl.example/ecl/internal/base
          deny: *higher
        internal-identity:
          files: ["${base-path}/internal/identity/**"]
          list-mode: lax
          allow:
            - ecl.example/ecl/internal/identity
            - ecl.example/ecl/internal/xml
            - ecl.example/ecl/internal/base
          deny: *higher
        internal-records:
          files: ["${base-path}/internal/records/**"]
          list-mode: lax
          allow:
            - ecl.example/ecl/internal/records
            - ecl.example/ecl/internal/xml
            - ecl.example/ecl/internal/base
          deny: *higher
        internal-hosting:
          files: ["${base-path}/internal/hosting/**"]
          list-mode: lax
          allow:
            - ecl.example/ecl/internal/hosting
            - ecl.example/ecl/internal/records
            - ecl.example/ecl/internal/identity
            - ecl.example/ecl/internal/soap
            - ecl.example/ecl/internal/xml
            - ecl.example/ecl/internal/base
          deny: *higher
        internal-protocol:
          files: ["${base-path}/internal/protocol/**"]
          list-mode: lax
          allow:
            - ecl.example/ecl/internal/protocol
            - ecl.example/ecl/internal/hosting
            - ecl.example/ecl/internal/records
            - ecl.example/ecl/internal/identity
            - ecl.example/ecl/internal/soap
            - ecl.example/ecl/internal/xml
            - ecl.example/ecl/internal/base
          deny: *higher
        internal-search:
          files: ["${base-path}/internal/search/**"]
          list-mode: lax
          allow:
            - ecl.example/ecl/internal/search
            - ecl.example/ecl/internal/protocol
            - ecl.example/ecl/internal/hosting
            - ecl.example/ecl/internal/records
            - ecl.example/ecl/internal/identity
            - ecl.example/ecl/internal/soap
            - ecl.example/ecl/internal/xml
            - ecl.example/ecl/internal/base
          deny: *higher
        internal-repository:
          files: ["${base-path}/internal/repository/**"]
          list-mode: lax
          allow:
            - ecl.example/ecl/internal/repository
            - ecl.example/ecl/internal/search
            - ecl.example/ecl/internal/protocol
            - ecl.example/ecl/internal/hosting
            - ecl.example/ecl/internal/records
            - ecl.example/ecl/internal/identity
            - ecl.example/ecl/internal/soap
            - ecl.example/ecl/internal/xml
            - ecl.example/ecl/internal/base
          deny: *higher
        internal-client:
          files: ["${base-path}/internal/client/**"]
          list-mode: lax
          allow:
            - ecl.example/ecl/internal/client
            - ecl.example/ecl/internal/search
            - ecl.example/ecl/internal/protocol
            - ecl.example/ecl/internal/hosting
            - ecl.example/ecl/internal/records
            - ecl.example/ecl/internal/identity
            - ecl.example/ecl/internal/soap
            - ecl.example/ecl/internal/xml
            - ecl.example/ecl/internal/base
          deny: *higher
        internal-unplaced:
          files: ["${base-path}/internal/**", "!${base-path}/internal/{base,xml,soap,identity,records,hosting,protocol,search,repository,client}/**"]
          deny:
            - {pkg: $gostd, desc: "put the package in one of internal's folders, or give a new folder a rule here"}
            - {pkg: ecl.example/ecl, desc: "put the package in one of internal's folders, or give a new folder a rule here"}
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
