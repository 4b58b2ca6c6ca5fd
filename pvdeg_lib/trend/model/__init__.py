"""The one model behind every headline. docs/model.md gives it whole, with the same symbols.

For each ratio j, in per cent, with the terms x and a ratio's own constant and season s[j]:

    y[j] ~ N(X[j] x + S[j] s[j], C[j]),    p(x, M | y) ∝ p(M) p(x | M) ∏ p(y[j] | x)

M is a set of candidate terms, such as steps. Losses and slopes have mixtures of normal
distributions as priors. The approximations, and where each is made:

- Dates are proposed from the data (``segments``), and some priors are sized there (``candidates``).
- The noise C and the mixture weights of losses are estimated, then fixed (``noise``, ``fit``).
- The losses are integrated by expectation propagation, with a cap (``inference``).
- The evidence is tempered, and only the models that a search meets are averaged (``search``).
- The interval is the shortest that holds 95 % (``summary``).
"""
