"""States of the world with marginals of their own: `Regimes`, `Trusted`, `Factor` and `Groups`."""
