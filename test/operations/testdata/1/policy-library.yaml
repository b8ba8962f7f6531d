version: 1
rules: [{operations: [search, request, gather, submit]}]
