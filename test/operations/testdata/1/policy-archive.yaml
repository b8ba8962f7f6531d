# Who may do what at this provider. All else is denied, and a change takes hold at once.
rules:
  - operations: [search, request]
