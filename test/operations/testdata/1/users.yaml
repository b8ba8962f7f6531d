version: 1
iterations: 4096
users: {alice: {verifier: 'SCRAM-SHA-256$4096:15uWgJQ1ORAF7oyJr44WZg==$tcuZUcNq2G+eQyWgqy/nerDT3onE1m4nzN1erPHHYUM=:TTstt0FFAb4cxOAKTd2A77Z8b8knZaWoPBsuL9MMBtg=', role: faculty}, bob: {verifier: 'SCRAM-SHA-256$4096:Lj+paXVXjt/EnAP8m/c0Og==$zNH3GnkudPF/bXUa1+kI8WKqbQo1jt1nIKD1h/T+Qmk=:zaebAcK8wKUTxg0ldjluKmV3xVBXA7EJU+KHNOvP7tI=', role: student}}
