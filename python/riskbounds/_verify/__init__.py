"""The checker, and the theorems that it applies. It imports no search. Start with `checker`.

Every problem is to maximise an objective over joint laws, so the outer end is an upper bound and
the inner end a lower one.

Throughout, there are d risks X_i with the left quantile functions q_i and the sum S, and U is
uniform on (0, 1). Mass means probability, and an atom is a loss with a mass of its own. X is below
Y in convex order if E h(X) <= E h(Y) for every convex h; a convex measure is one that respects that
order. The manual's Methods page gives the sources in full.
"""
