"""The searches with the marginals alone. The other kinds build on them."""
