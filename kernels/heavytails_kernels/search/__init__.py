"""The general search: maximum likelihood for any family and any kind of observed data.

`program` turns search coordinates into a distribution's parameters, and `loss` gives its
likelihood. `compression` compresses a long sample, which gives the *coarse* loss; the *exact* loss
is that of the full data. `newton` and `simplex` are the local searches, `kinks` is the search for
likelihoods that are not smooth, and `best` combines them.

`axes` is (AXIS_FIELDS, coordinates), with the rows that `program` names. A `box` is (2,
coordinates): the lower bounds and the upper. A cell is an interval that holds a count.
"""
