"""When a rate may be trusted. The breath graph holds these rules; Python applies them for other methods."""

SHORTEST_S = 3.0
LOWEST_BPM, HIGHEST_BPM = 4.0, 90.0
#: Fewer breaths than the first give no rate; fewer than the second, no trust in it.
FEWEST_BREATHS, TRUSTED_BREATHS = 1.8, 2.5
#: Rates further apart than this share are different rates, not two readings of one.
DIFFERENT_RATES = 0.25
#: A breath is overdue after this many periods, and a voice of this length breaks the rhythm.
OVERDUE, BREAKING_S = 1.8, 0.5
#: Why a rate is not trusted, in the order of the graph's `doubts`.
DOUBTS = ("few_breaths", "out_of_range", "doubtful", "contradicted", "uneven", "changing")
