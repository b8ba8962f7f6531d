version: 1
federation: Example
member: north.example
providers:
  - library
  - archive
url: http://127.0.0.1:24400
