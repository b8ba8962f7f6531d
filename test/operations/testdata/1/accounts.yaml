version: 1
iterations: 4096
users:
  reader:
    verifier: SCRAM-SHA-256$4096:w2qzN61Mc6VDQAilCvfk1g==$wnG7DVDU10heYxUtzFO5vO/0mJoSAOd/OS9o+nupsFs=:kFQHXFdhbI3VpoovCd+CEcq+d78qEYCKTwyvffmERik=
