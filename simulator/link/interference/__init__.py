"""What a link makes of a set, as smooth functions of the chips, to design codes with.

A tap between two users is linear in the correlations of their rows, so its mean power over all
draws is a fixed quadratic form in them. Start at ``mean``. ``pairs`` draws the channel between
pairs of users, ``forms`` turns the draws into quadratic forms, and ``correlations`` has the sums of
the chips on which those act. ``ber`` estimates the error rate from that interference and from the
``diversity`` that each code collects. ``peaks`` has the excess of the codes' signals over a cap.
"""
