# An ECL trust file: a federation's roots and members. It holds no secret.
version: 1
federation: Example
serial: 4
anchors: |
  -----BEGIN CERTIFICATE-----
  MIIB5zCCAYygAwIBAgIUI/rkHNyY9F9QkTMaRVm1+QUF/lQwCgYIKoZIzj0EAwIw
  OTEQMA4GA1UEChMHRXhhbXBsZTElMCMGA1UEAxMcRUNMIGZlZGVyYXRpb24gcm9v
  dCA2MDVhMWIxNzAeFw0yNjEyMjAwMDU0MDdaFw00NjEyMTUwMDU5MDdaMDkxEDAO
  BgNVBAoTB0V4YW1wbGUxJTAjBgNVBAMTHEVDTCBmZWRlcmF0aW9uIHJvb3QgNjA1
  YTFiMTcwWTATBgcqhkjOPQIBBggqhkjOPQMBBwNCAATeh4vTm/7rePzlX/O4vYJ9
  nuUxLdOySKVetkPc4+9x81uRnASq1SDEiZ3+71/H7B8JVBGvzqd7Vl7vlqoQjZzU
  o3IwcDAOBgNVHQ8BAf8EBAMCAYYwEgYDVR0TAQH/BAgwBgEB/wIBATAdBgNVHQ4E
  FgQUYFobF8upJOBIvK5WdgZmXcnvHqwwKwYDVR0gBCQwIjAYBhZpgaDem4uHoPqy
  xa3FouL4vcmNBgEHMAYGBFUdIAAwCgYIKoZIzj0EAwIDSQAwRgIhAIH49X5IU2Vm
  fe2hiGJA+2EeV37DACkX9st64o07EqneAiEAszmGwWF89I7QH70A2e3aeh2SMLAr
  SrYQqmSkdzMJtek=
  -----END CERTIFICATE-----
members:
  - id: north.example
    name: North College
    entity_id: urn:ecl:member:north.example
    scopes: [north.example]
    crl: http://127.0.0.1:24400/?crl
    authority: http://127.0.0.1:24410/
    cas: |
      -----BEGIN CERTIFICATE-----
      MIICCzCCAbCgAwIBAgIUNweTtab2qdBd3UZUCJfxSOQJw6UwCgYIKoZIzj0EAwIw
      OTEQMA4GA1UEChMHRXhhbXBsZTElMCMGA1UEAxMcRUNMIGZlZGVyYXRpb24gcm9v
      dCA2MDVhMWIxNzAeFw0yNjEyMjAwMDU0MDdaFw0zMTEyMTkwMDU5MDdaMDoxFjAU
      BgNVBAoTDW5vcnRoLmV4YW1wbGUxIDAeBgNVBAMTF0VDTCBpc3N1aW5nIENBIDlh
      Y2NiNTY3MFkwEwYHKoZIzj0CAQYIKoZIzj0DAQcDQgAEmgvUNUuRxsjlAXQJEgt2
      Bk7vSVwp0oNT/wPsYW9rCRRj0WfGh0zNkr/4orw0WNC2gloeIx22xP5l1v5Idrrh
      laOBlDCBkTAOBgNVHQ8BAf8EBAMCAYYwEgYDVR0TAQH/BAgwBgEB/wIBADAdBgNV
      HQ4EFgQUmsy1Z9druMhxxYUwqOF9MN9/lc0wHwYDVR0jBBgwFoAUYFobF8upJOBI
      vK5WdgZmXcnvHqwwKwYDVR0gBCQwIjAYBhZpgaDem4uHoPqyxa3FouL4vcmNBgEG
      MAYGBFUdIAAwCgYIKoZIzj0EAwIDSQAwRgIhAJgEQAsgx/uhS58am/jTJeuWdPDn
      wOkQhuUvyPnJ/FedAiEAscsbns930BhBV2Kt7rAfWM5fn+5YNr4nDSdkoK/NTdI=
      -----END CERTIFICATE-----
