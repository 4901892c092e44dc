"""A file for each theorem. Each turns a search's proposal, however bad, into an end that holds.

An outer end is an inequality over all joint laws. An inner end is what one joint law attains.

Throughout, there are d risks X_i with the left quantile functions q_i and the sum S, and U is
uniform on (0, 1). Mass means probability, and an atom is a loss with a mass of its own. X is below
Y in convex order if E h(X) <= E h(Y) for every convex h; a convex measure is one that respects that
order. The manual's Methods page gives the sources in full.
"""
