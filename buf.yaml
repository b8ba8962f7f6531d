version: v2
modules:
  - path: proto
lint:
  use: [STANDARD]
  # The five ECL operations have one set of messages, shared by every service that carries them.
  except: [RPC_REQUEST_RESPONSE_UNIQUE]
breaking:
  use: [FILE]
